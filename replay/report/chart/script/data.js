// Unpacks the data that script.go and timeline.go put into each figure.

/**
 * @typedef {{name: string, value: string, color: string}} Row One line of a readout.
 * @typedef {{x: number, y: number, title: string, rows: Row[]}} Spot A place that can be pointed at, in the SVG's coordinates.
 * @typedef {{list: Spot[], first: number, byColumn: boolean}} Spots
 *
 * @typedef {object} Run Points without a gap. A line's lows and highs are the same array.
 * @property {Float64Array} times In ms from the chart's start.
 * @property {Float64Array} lows
 * @property {Float64Array} highs
 *
 * @typedef {object} PointSet
 * @property {number[]} runs The number of points in each run.
 * @property {string} meanOver The time that a point stands for, or empty if each is one sample.
 * @property {Run[]} points Filled in by unpack.
 *
 * @typedef {object} Series
 * @property {string} name
 * @property {string} color
 * @property {string} style
 * @property {boolean} band
 * @property {boolean} backdrop Whether the vertical axis ignores it.
 * @property {boolean} sampled Whether it is read at its nearest point, and not between two.
 * @property {PointSet} whole What the chart shows at first.
 * @property {PointSet | null} zoomed
 *
 * @typedef {object} Timeline
 * @property {number} from Unix time in ms.
 * @property {number} span In ms.
 * @property {number} low The bottom of the whole chart's vertical axis.
 * @property {number} high Its top.
 * @property {string} unit
 * @property {number[]} include Values that the vertical axis always covers.
 * @property {number} exponent The power of ten that values are rounded to.
 * @property {Series[]} series
 */

/**
 * @param {string} packed A figure's data-chart attribute.
 * @returns {Promise<{timeline?: Timeline, spots?: Spots}>}
 */
async function unpack(packed) {
  const text = atob(packed.replaceAll("-", "N").replaceAll("_", "I"));
  const zipped = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) zipped[i] = text.charCodeAt(i);
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("gzip"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());

  const lineEnd = bytes.indexOf("\n".charCodeAt(0));
  const data = JSON.parse(new TextDecoder().decode(bytes.subarray(0, lineEnd)));
  if (data.timeline) readPoints(data.timeline, bytes.subarray(lineEnd + 1));
  return data;
}

/**
 * Gives every series its points.
 * @param {Timeline} timeline
 * @param {Uint8Array} bytes
 */
function readPoints(timeline, bytes) {
  let position = 0;

  // Reads a signed varint as Go writes it. The numbers can be too long for JavaScript's bit operators.
  const readNumber = () => {
    let n = 0;
    for (let weight = 1, more = true; more; weight *= 128) {
      const byte = bytes[position++];
      n += (byte % 128) * weight;
      more = byte >= 128;
    }
    return n % 2 === 0 ? n / 2 : -(n + 1) / 2;
  };

  /** @type {(length: number, scale: number) => Float64Array} */
  const readColumn = (length, scale) => {
    const column = new Float64Array(length);
    for (let i = 0, sum = 0; i < length; i++) {
      sum += readNumber();
      column[i] = sum * scale;
    }
    return column;
  };

  const scale = 10 ** timeline.exponent;
  for (const series of timeline.series) {
    for (const set of [series.whole, series.zoomed]) {
      if (!set) continue;
      set.points = set.runs.map((length) => {
        const times = readColumn(length, 1);
        const lows = readColumn(length, scale);
        return { times, lows, highs: series.band ? readColumn(length, scale) : lows };
      });
    }
  }
}
