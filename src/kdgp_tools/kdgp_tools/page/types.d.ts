/** Values as content.py packs them. */
type Packed = { low: number; step: number; data: string };
type Colour = [number, number, number];
type Quad = [number, number, number, number];

/** One floor. `Layer` is `Packed` as it arrives, and plain numbers once it has been unpacked. */
type FloorOf<Layer> = {
  floor: string;
  title: string;
  facts: string[];
  unit: string;
  stdUnit: string;
  lengthUnit: string;
  threshold: number | null;
  thresholdSuits: boolean;
  bounds: Quad;
  columns: number;
  rows: number;
  range: [number, number];
  names: string[];
  colours: string[];
  offsets: number[];
  copies: number[];
  means: Layer;
  stds: Layer;
  known: Layer;
  absent: Layer | null;
  onFloor: Layer;
  /** A transmitter's index, or -1 where none is heard. */
  serving: Layer;
  /** The log's own coordinates by name, if they are degrees or pixels. */
  inLog: [string, Layer][];
  places: [number, number][];
  readings: Layer;
  /** The transmitter's index, x, y and radius. */
  locations: Quad[];
  /** x, y and id. */
  sensors: [number, number, number][];
  /** Likewise, of those that do not answer. */
  stopped: [number, number, number][];
  links: Quad[];
  walls: Quad[];
  plan: string | null;
  palettes: Record<"level" | "dead" | "std", Colour[]>;
};
type Floor = FloorOf<Float64Array> & { picture: HTMLImageElement | null };

/** What the reader has chosen. `transmitter` is -1 for the strongest, and `threshold` NaN for none. */
type Choice = { layer: string; transmitter: number; threshold: number; marks: boolean };

/** The answer of `kdgp watch`. `floor` is null if it is still that of the `version` asked with. */
type News = {
  version: string;
  floor: FloorOf<Packed> | null;
  stale: string;
  /** Each step, and the rounds that its slowest sensor took. */
  rounds: [number, number][];
  findings: string[];
};
