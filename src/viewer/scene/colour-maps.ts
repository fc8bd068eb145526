/** Evenly spaced stops. Viridis and Inferno are matplotlib's, and Cool-warm is Kenneth Moreland's. */
export const COLOUR_MAPS = [
  ["Viridis", "440154 482475 414487 355f8d 2a788e 21918c 22a884 44bf70 7ad151 bddf26 fde725"],
  ["Inferno", "000004 160b39 420a68 6a176e 932667 bc3754 dd513a f37819 fca50a f6d746 fcffa4"],
  ["Cool-warm", "3b4cc0 5977e3 7b9ff9 9ebeff c0d4f5 dddcdc f2cbb7 f7ac8e ee8468 d65244 b40426"],
].map(([name, stops]) => ({ name, stops: stops.split(" ").map((stop) => `#${stop}`) }));

export const STOP_COUNT = COLOUR_MAPS[0].stops.length;
