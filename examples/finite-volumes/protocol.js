// The upwind finite volume scheme for du/dt + div(wind u) = 0, with explicit Euler steps. Nothing flows in
// through the boundary. It runs on any cells, and on forests, whose large cells have several neighbours on a side.
import { defineProtocol } from "halofem/protocol";

/** For each side of each cell, the volume that leaves through it in a unit of time. */
function flowsOf({ facets: { normals, areas }, dimension }, wind) {
  return areas.map((area, k) =>
    wind.reduce((flow, speed, axis) => flow + area * speed * normals[k * dimension + axis], 0),
  );
}

/** The longest step after which no cell has given away more than it held. */
function stableStep({ cells, facets: { starts } }, flows) {
  let step = Infinity;
  for (let cell = 0; cell < cells.owned; cell++) {
    let outflow = 0;
    for (let k = starts[cell]; k < starts[cell + 1]; k++) outflow += Math.max(0, flows[k]);
    step = Math.min(step, cells.volumes[cell] / outflow);
  }
  return step;
}

export default defineProtocol({
  name: "upwind",
  url: import.meta.url,
  commands: {
    /** Advances `u`, a piecewise constant whose node `i` is cell `i`. Returns what has left the domain. */
    advance: {
      writes: ["u"],
      async run({ peers, mesh }, { u, wind, time }) {
        const [{ owned, volumes }, { starts, across }] = [mesh.cells, mesh.facets];
        const flows = flowsOf(mesh, wind);
        const steps = Math.ceil(time / (await peers.allReduce("min", stableStep(mesh, flows))));
        const [{ values }, next, dt] = [u, new Float64Array(owned), time / steps];
        let lost = 0;
        for (let step = 0; step < steps; step++) {
          for (let cell = 0; cell < owned; cell++) {
            let outflow = 0;
            for (let k = starts[cell]; k < starts[cell + 1]; k++) {
              const upwind = flows[k] > 0 ? cell : across[k];
              const flux = upwind < 0 ? 0 : flows[k] * values[upwind];
              outflow += flux;
              if (across[k] < 0) lost += dt * flux;
            }
            next[cell] = values[cell] - (dt * outflow) / volumes[cell];
          }
          values.set(next);
          await u.scatterForward();
        }
        return { steps, lost: await peers.allReduce("sum", lost) };
      },
    },
  },
});
