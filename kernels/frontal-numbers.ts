// The arithmetic of the dense kernels. Their `T` is `f32`, `f64`, or one of the two complex types, whose
// real and imaginary parts lie side by side. A single number is held in the first lanes of a vector.

export type c32 = u64;
export type c64 = v128;

/** Which `T` is meant, as `src/linalg/direct/numbers.ts` counts them. */
export const enum Kind {
  Double,
  Single,
  ComplexDouble,
  ComplexSingle,
}

/** Lane by lane. */
export class Simd {
  @inline
  static isSingle<T>(): bool {
    return sizeof<T>() === (isFloat<T>() ? 4 : 8);
  }

  @inline
  static read<T>(address: usize): v128 {
    if (sizeof<T>() === 16) return v128.load(address);
    return sizeof<T>() === 8 ? v128.load64_zero(address) : v128.load32_zero(address);
  }

  @inline
  static write<T>(address: usize, x: v128): void {
    if (sizeof<T>() === 16) v128.store(address, x);
    else if (sizeof<T>() === 8) store<f64>(address, f64x2.extract_lane(x, 0));
    else store<f32>(address, f32x4.extract_lane(x, 0));
  }

  /** One number in every lane. */
  @inline
  static splat<T>(address: usize): v128 {
    if (sizeof<T>() === 16) return v128.load(address);
    return sizeof<T>() === 8 ? v128.load64_splat(address) : v128.load32_splat(address);
  }

  @inline
  static add<T>(a: v128, b: v128): v128 {
    return Simd.isSingle<T>() ? f32x4.add(a, b) : f64x2.add(a, b);
  }

  @inline
  static sub<T>(a: v128, b: v128): v128 {
    return Simd.isSingle<T>() ? f32x4.sub(a, b) : f64x2.sub(a, b);
  }

  @inline
  static neg<T>(a: v128): v128 {
    return Simd.isSingle<T>() ? f32x4.neg(a) : f64x2.neg(a);
  }

  /** Real and imaginary parts each by their own factor. */
  @inline
  static scale<T>(a: v128, b: v128): v128 {
    return Simd.isSingle<T>() ? f32x4.mul(a, b) : f64x2.mul(a, b);
  }

  @inline
  static timesI<T>(a: v128): v128 {
    if (Simd.isSingle<T>())
      return v128.xor(v128.shuffle<f32>(a, a, 1, 0, 3, 2), f32x4(-0, 0, -0, 0));
    return v128.xor(v128.shuffle<f64>(a, a, 1, 0), f64x2(-0, 0));
  }

  /** It is fastest if `a` is the one that stays the same in a loop. */
  @inline
  static mul<T>(a: v128, b: v128): v128 {
    if (isFloat<T>()) return Simd.scale<T>(a, b);
    const isSingle = Simd.isSingle<T>();
    const real = isSingle ? v128.shuffle<f32>(b, b, 0, 0, 2, 2) : v128.shuffle<f64>(b, b, 0, 0);
    const rest = isSingle ? v128.shuffle<f32>(b, b, 1, 1, 3, 3) : v128.shuffle<f64>(b, b, 1, 1);
    return Simd.add<T>(Simd.scale<T>(a, real), Simd.scale<T>(Simd.timesI<T>(a), rest));
  }

  /** `sum + a b` */
  @inline
  static addProduct<T>(sum: v128, a: v128, b: v128): v128 {
    return Simd.add<T>(sum, Simd.mul<T>(a, b));
  }

  /** `sum + a b` for a real `b`, which is in every lane. */
  @inline
  static addScaled<T>(sum: v128, a: v128, b: v128): v128 {
    return Simd.add<T>(sum, Simd.scale<T>(a, b));
  }

  /** The entry across the diagonal, which is the conjugate in a Hermitian matrix. */
  @inline
  static mirror<T>(a: v128, isHermitian: bool): v128 {
    if (isFloat<T>() || !isHermitian) return a;
    return v128.xor(a, Simd.isSingle<T>() ? f32x4(0, -0, 0, -0) : f64x2(0, -0));
  }

  @inline
  static isZero<T>(address: usize): bool {
    if (isFloat<T>())
      return sizeof<T>() === 4 ? load<f32>(address) === 0 : load<f64>(address) === 0;
    return Wide.size<T>(Wide.read<T>(address)) === 0;
  }
}

/** One number in double precision, whatever that of `T`. */
export class Wide {
  @inline
  static read<T>(address: usize): v128 {
    const x = Simd.read<T>(address);
    return Simd.isSingle<T>() ? f64x2.promote_low_f32x4(x) : x;
  }

  /** The number as a `T`, in every lane. */
  @inline
  static splat<T>(a: v128): v128 {
    if (isVector<T>()) return a;
    const x = Simd.isSingle<T>() ? f32x4.demote_f64x2_zero(a) : a;
    return sizeof<T>() === 4 ? v128.shuffle<f32>(x, x, 0, 0, 0, 0) : v128.shuffle<f64>(x, x, 0, 0);
  }

  @inline
  static write<T>(address: usize, a: v128): void {
    Simd.write<T>(address, Simd.isSingle<T>() ? f32x4.demote_f64x2_zero(a) : a);
  }

  @inline
  static real(a: v128): f64 {
    return f64x2.extract_lane(a, 0);
  }

  /** The larger magnitude of its parts. */
  @inline
  static size<T>(a: v128): f64 {
    if (isFloat<T>()) return abs(Wide.real(a));
    return max(abs(Wide.real(a)), abs(f64x2.extract_lane(a, 1)));
  }

  @inline
  static mul<T>(a: v128, b: v128): v128 {
    return isFloat<T>() ? f64x2.mul(a, b) : Simd.mul<c64>(a, b);
  }

  /** The matrix is equilibrated, so the square of a divisor neither overflows nor underflows. */
  @inline
  static div<T>(a: v128, b: v128): v128 {
    if (isFloat<T>()) return f64x2(Wide.real(a) / Wide.real(b), 0);
    const conjugate = Simd.mirror<c64>(b, true);
    return f64x2.div(
      Simd.mul<c64>(a, conjugate),
      f64x2.splat(Wide.real(Simd.mul<c64>(b, conjugate))),
    );
  }

  @inline
  static mirror<T>(a: v128, isHermitian: bool): v128 {
    return isFloat<T>() ? a : Simd.mirror<c64>(a, isHermitian);
  }

  /** `a b - c d` */
  @inline
  static cross<T>(a: v128, b: v128, c: v128, d: v128): v128 {
    return f64x2.sub(Wide.mul<T>(a, b), Wide.mul<T>(c, d));
  }
}
