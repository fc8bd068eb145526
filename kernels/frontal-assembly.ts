// Builds a front from the matrix and from what its children left.

import { Doubles, Ints, Pointer } from "./arrays";
import { Front, lanes, STRIP_BYTES } from "./frontal-block";

/** Notes that the columns `from` to `to` lie one after another at `address`. */
export function placeColumns(from: i32, to: i32, front: Front, address: usize): void {
  const shift: usize = front.isSingle ? 2 : 3;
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
        column[places[k]] = <T>values[k];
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
  if (front.isSingle) addEntriesAs<f32>(from, to, front, starts, places, values);
  else addEntriesAs<f64>(from, to, front, starts, places, values);
}

function addColumnsAs<T extends number>(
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
      for (; i + last < size; i += lanes<T>()) {
        const place = places[i];
        if (sizeof<T>() === 4 && places[i + last] === place + last) {
          const sum = v128.add<T>(v128.load(target.address(place)), v128.load(source.address(i)));
          v128.store(target.address(place), sum);
          continue;
        }
        target[place] = <T>(target[place] + source[i]);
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

function addAt<T extends number>(
  target: Pointer<T>,
  places: Ints,
  source: Pointer<T>,
  i: i32,
): void {
  const address = target.address(places[i]);
  store<T>(address, load<T>(address) + source[i]);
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
  if (front.isSingle) addColumnsAs<f32>(from, to, front, address, size, places);
  else addColumnsAs<f64>(from, to, front, address, size, places);
}

function moveAs<To extends number, From extends number>(
  count: i32,
  target: usize,
  places: Ints,
  source: usize,
  picks: Ints,
): void {
  for (let i = 0; i < count; i++)
    changetype<Pointer<To>>(target)[places[i]] = <To>changetype<Pointer<From>>(source)[picks[i]];
}

/** `target[places] = source[picks]`. At most one of the two has entries of 4 bytes. */
export function moveReals(
  count: i32,
  targetBytes: i32,
  sourceBytes: i32,
  target: usize,
  places: Ints,
  source: usize,
  picks: Ints,
): void {
  if (targetBytes === 4) moveAs<f32, f64>(count, target, places, source, picks);
  else if (sourceBytes === 4) moveAs<f64, f32>(count, target, places, source, picks);
  else moveAs<f64, f64>(count, target, places, source, picks);
}
