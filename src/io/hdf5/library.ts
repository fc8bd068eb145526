export type Hdf5 = typeof import("h5wasm/node");

let loading: Promise<Hdf5> | undefined;

/** Loading takes a quarter of a second, so it waits for the first use. */
export function loadHdf5(): Promise<Hdf5> {
  return (loading ??= import("h5wasm/node").then(async (library) => {
    // Without this, a failure is printed and then passed over.
    (await library.ready).activate_throwing_error_handler();
    return library;
  }));
}
