// What the checked modules use of words.js.

export function clock(time: string | number): string;
export function spaced(name: string): string;
export function count(number: number, one: string, many: string): string;
export function duration(ms: number): string;
export function place(point: { lon: number; lat: number }): string;
