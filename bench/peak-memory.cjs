// Preloaded into a measured run, to print its peak resident memory in KiB.
process.on("exit", () => console.error(`peak ${process.resourceUsage().maxRSS}`));
