// Builds a front from the matrix and from what its children left.

import { Doubles, Ints, Pointer } from "./arrays";
import { Front, lanes, STRIP_BYTES } from "./frontal-block";
import { c32, c64, Kind, Simd, Wide } from "./frontal-numbers";

/** Notes that the columns `from` to `to` lie one after another at `address`. */
export function placeColumns(from: i32, to: i32, front: Front, address: usize): void {
  const shift: usize = front.kind === Kind.Single ? 2 : front.kind === Kind.ComplexDouble ? 4 : 3;
  for (let j = from; j < to; j++) {
    for (let side = 0; side < front.sides; side++) {
      front.table[j * front.sides + side] = <i32>(address + STRIP_BYTES);
      address += STRIP_BYTES + ((<usize>(front.size - j)) << shift);
    }
  }
}

function addEntriesAs<T>(
  from: i32,
  to: i32,
  front: Front,
  starts: Ints,
  places: Ints,
  values: Doubles,
): void {
  for (let j = from, line = 0; j < to; j++) {
    for (let side = 0; side < front.sides; side++, line++) {
      const column = front.column<T>(j, side).from(from);
      for (let k = starts[line], end = starts[line + 1]; k < end; k++) {
        const entry = isFloat<T>()
          ? Simd.read<f64>(values.address(k))
          : v128.load(values.address(2 * k));
        Wide.write<T>(column.address(places[k]), entry);
      }
    }
  }
}

/** Puts the matrix's entries into the front's own columns. `places` count from the first of those. */
export function addEntries(
  from: i32,
  to: i32,
  front: Front,
  starts: Ints,
  places: Ints,
  values: Doubles,
): void {
  if (front.kind === Kind.Double) addEntriesAs<f64>(from, to, front, starts, places, values);
  else if (front.kind === Kind.Single) addEntriesAs<f32>(from, to, front, starts, places, values);
  else if (front.kind === Kind.ComplexDouble)
    addEntriesAs<c64>(from, to, front, starts, places, values);
  else addEntriesAs<c32>(from, to, front, starts, places, values);
}

function addColumnsAs<T>(
  from: i32,
  to: i32,
  front: Front,
  address: usize,
  size: i32,
  places: Ints,
): void {
  const last = lanes<T>() - 1;
  for (let j = from; j < to; j++) {
    for (let side = 0; side < front.sides; side++) {
      const source = changetype<Pointer<T>>(address + STRIP_BYTES).from(-j);
      const target = front.column<T>(places[j], side);
      let i = j;
      for (; last > 0 && i + last < size; i += lanes<T>()) {
        const place = places[i];
        if (sizeof<T>() === 4 && places[i + last] === place + last) {
          const sum = Simd.add<T>(v128.load(target.address(place)), v128.load(source.address(i)));
          v128.store(target.address(place), sum);
          continue;
        }
        inline.always(addAt<T>(target, places, source, i));
        inline.always(addAt<T>(target, places, source, i + 1));
        if (sizeof<T>() === 8) continue;
        inline.always(addAt<T>(target, places, source, i + 2));
        inline.always(addAt<T>(target, places, source, i + 3));
      }
      for (; i < size; i++) inline.always(addAt<T>(target, places, source, i));
      address = source.address(size);
    }
  }
}

function addAt<T>(target: Pointer<T>, places: Ints, source: Pointer<T>, i: i32): void {
  const address = target.address(places[i]);
  Simd.write<T>(address, Simd.add<T>(Simd.read<T>(address), Simd.read<T>(source.address(i))));
}

/** Adds columns of a child's remainder of `size` rows, which lie at `address`. `places` rise. */
export function addColumns(
  from: i32,
  to: i32,
  front: Front,
  address: usize,
  size: i32,
  places: Ints,
): void {
  if (front.kind === Kind.Double) addColumnsAs<f64>(from, to, front, address, size, places);
  else if (front.kind === Kind.Single) addColumnsAs<f32>(from, to, front, address, size, places);
  else if (front.kind === Kind.ComplexDouble)
    addColumnsAs<c64>(from, to, front, address, size, places);
  else addColumnsAs<c32>(from, to, front, address, size, places);
}

function moveAs<To extends number, From extends number>(
  count: i32,
  width: i32,
  target: usize,
  places: Ints,
  source: usize,
  picks: Ints,
): void {
  for (let part = 0; part < width; part++) {
    const to = changetype<Pointer<To>>(target).from(part);
    const from = changetype<Pointer<From>>(source).from(part);
    for (let i = 0; i < count; i++) to[places[i] * width] = <To>from[picks[i] * width];
  }
}

/** `target[places] = source[picks]`, `width` numbers apiece. At most one of the two has entries of 4 bytes. */
export function moveReals(
  count: i32,
  width: i32,
  targetBytes: i32,
  sourceBytes: i32,
  target: usize,
  places: Ints,
  source: usize,
  picks: Ints,
): void {
  if (targetBytes === 4) moveAs<f32, f64>(count, width, target, places, source, picks);
  else if (sourceBytes === 4) moveAs<f64, f32>(count, width, target, places, source, picks);
  else moveAs<f64, f64>(count, width, target, places, source, picks);
}
