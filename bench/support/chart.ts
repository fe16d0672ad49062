/**
 * Draws speeds as an SVG of horizontal bars.
 * @module
 */

/** One job, with the speed of each library that took part. */
export interface Panel {
  readonly title: string;
  readonly bars: readonly { readonly label: string; readonly speed: number; readonly isOurs: boolean }[];
}

const PANEL_WIDTH = 380;
const LABEL_WIDTH = 110;
const BAR_WIDTH = 210;
const ROW_HEIGHT = 22;
const MARGIN = 16;
const COLUMNS = 2;

const escaped = (content: string): string => content.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

const text = (x: number, y: number, content: string, attributes = ""): string =>
  `<text x="${x}" y="${y}"${attributes}>${escaped(content)}</text>`;

/** All panels share one scale. The background is opaque, so the chart reads the same on a dark page. */
export function barChart(caption: string, panels: readonly Panel[]): string {
  const fastest = Math.max(...panels.flatMap(({ bars }) => bars.map(({ speed }) => speed)));
  const panelHeight = ROW_HEIGHT * (2 + Math.max(...panels.map(({ bars }) => bars.length)));
  const width = 2 * MARGIN + COLUMNS * PANEL_WIDTH;
  const height = 2 * MARGIN + panelHeight * Math.ceil(panels.length / COLUMNS) + ROW_HEIGHT / 2;
  const drawn = panels.flatMap(({ title, bars }, index) => {
    const left = MARGIN + PANEL_WIDTH * (index % COLUMNS);
    const top = MARGIN + panelHeight * Math.floor(index / COLUMNS);
    const rows = bars.flatMap(({ label, speed, isOurs }, row) => {
      const y = top + ROW_HEIGHT * (row + 1);
      const length = Math.max(1, Math.round((BAR_WIDTH * speed) / fastest));
      return [
        text(left, y + 13, label),
        `<rect x="${left + LABEL_WIDTH}" y="${y}" width="${length}" height="16" fill="${isOurs ? "#1f6feb" : "#afb8c1"}"/>`,
        text(left + LABEL_WIDTH + length + 6, y + 13, Math.round(speed).toLocaleString("en-US")),
      ];
    });
    return [text(left, top + 13, title, ' font-weight="bold"'), ...rows];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13" fill="#1f2328">`,
    `<title>${escaped(caption)}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...drawn,
    text(MARGIN, height - MARGIN, caption, ' fill="#59636e"'),
    "</svg>\n",
  ].join("\n");
}
