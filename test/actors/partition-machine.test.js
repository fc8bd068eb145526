import { setImmediate } from "node:timers/promises";
import t from "tap";
import { Host } from "../../dist/actors/hosts/host.js";
import { loadMesh } from "../../dist/actors/program/distribute.js";
import { Endpoint } from "../../dist/messages/endpoint.js";
import { VirtualClock } from "../../dist/messages/virtual-clock.js";

/** Two partitions, with the test as their scheduler and their network. */
function twoPartitions() {
  const inFlight = [];
  const clock = new VirtualClock();
  const surroundings = { epoch: 0, clock, transmit: (packet) => inFlight.push(packet) };
  const host = new Host([0, 1], 2, surroundings);
  const scheduler = new Endpoint("scheduler", surroundings);
  const { description, sources } = loadMesh({ box: [4, 4] }, 2);
  const answers = [];
  const delivered = [];

  async function send(endpoint, operation, to, message) {
    endpoint.operation = operation;
    endpoint.send(to, message);
    for (; inFlight.length > 0; await setImmediate()) {
      const packet = inFlight.shift();
      delivered.push(packet.envelope);
      if (packet.envelope.to === "scheduler") answers.push(scheduler.open(packet).message);
      else host.deliver(packet);
    }
  }
  return {
    answers,
    delivered,
    distribute(operation, to) {
      const input = { mesh: operation, description, partitioner: "hilbert", source: sources[to] };
      return send(scheduler, operation, to, { type: "Command", name: "distributeCells", input });
    },
    strayMatrix(operation) {
      const message = { type: "MatrixApply", values: new Float64Array(1) };
      return send(new Endpoint(1, surroundings), operation, 0, message);
    },
  };
}

const typesOf = (messages) => messages.map(({ type }) => type);

t.test("a message that overtakes its command waits for it", async (t) => {
  const { answers, delivered, distribute } = twoPartitions();
  await distribute(1, 1);
  t.ok(delivered.some(({ from, to }) => from === 1 && to === 0));
  t.same(answers, []);
  await distribute(1, 0);
  t.same(typesOf(answers), ["CommandDone", "CommandDone"]);
});

t.test("a message that the phase does not accept fails the command", async (t) => {
  const { answers, distribute, strayMatrix } = twoPartitions();
  await distribute(1, 0);
  await strayMatrix(1);
  t.same(typesOf(answers), ["CommandFailed"]);
  t.match(answers[0].error.reason, /does not accept MatrixApply from 1 in phase mesh/);
});

t.test("a message of an earlier operation is dropped", async (t) => {
  const { answers, distribute, strayMatrix } = twoPartitions();
  await distribute(2, 0);
  await strayMatrix(1);
  await distribute(2, 1);
  t.same(typesOf(answers), ["CommandDone", "CommandDone"]);
});
