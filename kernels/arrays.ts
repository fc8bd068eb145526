// Bare pointers with array syntax. They have no header, length or bounds check: the caller passes
// the byte offset of a typed array in the partition's heap.

@final
@unmanaged
export class Pointer<T> {
  [key: number]: T;

  @inline
  @operator("[]")
  read(index: i32): T {
    return load<T>(this.address(index));
  }

  @inline
  @operator("[]=")
  write(index: i32, value: T): void {
    store<T>(this.address(index), value);
  }

  @inline
  address(index: i32): usize {
    return changetype<usize>(this) + ((<usize>index) << alignof<T>());
  }

  /** The array that starts at `index`. */
  @inline
  from(index: i32): Pointer<T> {
    return changetype<Pointer<T>>(this.address(index));
  }
}

export type Bytes = Pointer<u8>;
export type Ints = Pointer<i32>;
export type Floats = Pointer<f32>;
export type Doubles = Pointer<f64>;
