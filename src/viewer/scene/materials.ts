import {
  Color,
  ColorManagement,
  DoubleSide,
  LineBasicMaterial,
  type Material,
  ShaderMaterial,
} from "three";
import { STOP_COUNT } from "./colour-maps.js";

// Colours reach the screen as they are written, so that they match the colour bar and the lists.
ColorManagement.enabled = false;

/** Stands for a value that is not finite. It is far enough out to show through interpolation. */
export const NO_VALUE = -1e6;

/** Makes a material leave out what a figure has cut away. */
function cuttable<T extends Material>(material: T): T {
  const begin = "void main() {";
  material.onBeforeCompile = (shader) => {
    shader.vertexShader = shader.vertexShader.replace(
      begin,
      `attribute float beyond; varying float height; ${begin} height = beyond;`,
    );
    shader.fragmentShader = shader.fragmentShader
      .replace(begin, `varying float height; ${begin}`)
      // Derivatives need the neighbouring fragments, so this comes last.
      .replace(/}\s*$/, "if (height > 0.0) discard; }");
  };
  return material;
}

const surface = (
  uniforms: ShaderMaterial["uniforms"],
  declarations: string,
  paint: string,
): ShaderMaterial =>
  new ShaderMaterial({
    uniforms: { ...uniforms, shading: { value: 0 }, opacity: { value: 1 } },
    vertexShader: `
      attribute vec3 datum;
      varying vec3 given, seen;
      void main() {
        given = datum;
        seen = (modelViewMatrix * vec4(position, 1.0)).xyz;
        gl_Position = projectionMatrix * vec4(seen, 1.0);
      }`,
    fragmentShader: `
      varying vec3 given, seen;
      uniform float shading, opacity;
      ${declarations}
      void main() {
        vec3 paint;
        ${paint}
        if (shading > 0.0) {
          vec3 normal = normalize(cross(normalize(dFdx(seen)), normalize(dFdy(seen))));
          paint *= 0.66 + 0.38 * max(0.0, dot(normal, normalize(vec3(-0.35, 0.6, 0.72))));
        }
        gl_FragColor = vec4(paint, opacity);
      }`,
    side: DoubleSide,
    // Lines on a surface are drawn in front of it.
    polygonOffset: true,
    polygonOffsetFactor: 1,
    polygonOffsetUnits: 1,
  });

/** Sets `paint` to the colour map's at `given.x`. */
const MAP_COLOUR = `float place = clamp(given.x, 0.0, 1.0) * ${STOP_COUNT - 1}.0;
    int stop = min(int(place), ${STOP_COUNT - 2});
    paint = mix(stops[stop], stops[stop + 1], place - float(stop));`;

/** A point's datum is its place on the colour map, from 0 to 1. */
export const fieldMaterial = (): ShaderMaterial =>
  cuttable(
    surface(
      { stops: { value: new Float32Array(3 * STOP_COUNT) }, contours: { value: 0 } },
      `uniform vec3 stops[${STOP_COUNT}]; uniform float contours;`,
      `${MAP_COLOUR}
    float level = given.x * contours, slope = fwidth(level);
    if (slope > 1e-5) paint = mix(paint, vec3(1.0), 0.55 * (1.0 - min(1.0, abs(fract(level) - 0.5) / slope)));
    if (given.x < -1.0) paint = vec3(1.0, 0.0, 1.0);`,
    ),
  );

export const plainMaterial = (): ShaderMaterial =>
  surface({ tint: { value: new Color() } }, "uniform vec3 tint;", "paint = tint;");

/** A point's datum is its colour, which is hatched with that of the ground. */
export const ghostMaterial = (): ShaderMaterial =>
  surface(
    { ground: { value: new Color() } },
    "uniform vec3 ground;",
    `float stripe = fract((gl_FragCoord.x + gl_FragCoord.y) / ${(7 * devicePixelRatio).toFixed(1)});
    paint = mix(given, ground, 0.15 + 0.35 * smoothstep(0.12, 0.26, abs(stripe - 0.5)));`,
  );

/** Round dots with a rim. A point's datum is its colour. */
export const dotMaterial = (): ShaderMaterial =>
  new ShaderMaterial({
    uniforms: { size: { value: 1 } },
    vertexShader: `
      attribute vec3 datum;
      uniform float size;
      varying vec3 given;
      void main() {
        given = datum;
        gl_PointSize = size;
        gl_Position = projectionMatrix * (modelViewMatrix * vec4(position, 1.0) + vec4(0, 0, 0.008, 0));
      }`,
    fragmentShader: `
      varying vec3 given;
      void main() {
        float radius = 2.0 * length(gl_PointCoord - 0.5);
        if (radius > 1.0) discard;
        gl_FragColor = vec4(mix(given, vec3(1.0), smoothstep(0.55, 0.7, radius)), 1.0 - smoothstep(0.85, 1.0, radius));
      }`,
    transparent: true,
  });

export const edgeMaterial = (): LineBasicMaterial => cuttable(lineMaterial("#0b0d14", 0));

/** Light on the colour map's dark colours, and else dark. A point has the `size` of its cell. */
export const gradedEdgeMaterial = (): ShaderMaterial =>
  cuttable(
    new ShaderMaterial({
      uniforms: { stops: { value: new Float32Array(3 * STOP_COUNT).fill(1) }, zoom: { value: 1 } },
      vertexShader: `
        attribute vec3 datum;
        attribute float size;
        uniform float zoom;
        varying vec3 given;
        varying float pixels;
        void main() {
          given = datum;
          pixels = zoom * size;
          gl_Position = projectionMatrix * (modelViewMatrix * vec4(position, 1.0));
        }`,
      fragmentShader: `
        uniform vec3 stops[${STOP_COUNT}];
        varying vec3 given;
        varying float pixels;
        void main() {
          vec3 paint;
          ${MAP_COLOUR}
          // A sudden change would look like a front in the field.
          float shade = mix(0.8, 0.04, smoothstep(0.21, 0.29, dot(paint, vec3(0.3, 0.6, 0.1))));
          gl_FragColor = vec4(vec3(shade), min(0.32, pixels / 32.0));
        }`,
      ...{ transparent: true, depthWrite: false },
    }),
  );

export const lineMaterial = (color: string, opacity: number): LineBasicMaterial =>
  new LineBasicMaterial({ color, opacity, transparent: true, depthWrite: false });
