import path from "node:path";
import type { XmlElement } from "../xml/tree.js";
import { type Links, setting } from "./read-links.js";

/** The settings that say how the bytes of a binary file are read. */
const BINARY_SETTINGS = ["Seek", "Endian", "Precision", "NumberType", "DataType", "Dimensions"];
/** A geometry or a topology, its items, and the two items of a HyperSlab. */
const DEEPEST = 2;

/** All that decides what an element's data means, but for its text and its children. */
function settingsOf(element: XmlElement): string {
  const format = setting(element, "Format") ?? "xml";
  return JSON.stringify([
    element.name === "Geometry"
      ? (setting(element, "GeometryType", "Type") ?? "xyz")
      : [setting(element, "TopologyType", "Type") ?? "uniform", setting(element, "BaseOffset")],
    format === "xml" ? "" : path.dirname(element.source.file),
    format === "binary" ? BINARY_SETTINGS.map((name) => setting(element, name)) : [],
  ]);
}

/** Whether two geometries or two topologies are declared to be the same, in every one of their arrays. */
export function holdSameData(a: XmlElement, b: XmlElement, links: Links, depth = 0): boolean {
  if (a === b) return true;
  if (depth > DEEPEST || settingsOf(a) !== settingsOf(b) || !a.bytes.equals(b.bytes)) return false;
  const [own, theirs] = [a, b].map((element) => [...links.children(element, "DataItem")]);
  return (
    own.length === theirs.length &&
    own.every((item, i) => holdSameData(item, theirs[i], links, depth + 1))
  );
}
