// What the checked modules use of api.js.

export interface Options {
  method?: string;
  body?: object | Blob;
  signal?: AbortSignal;
}
export function now(): number;
export function radioPath(id: string): string;
export function request(path: string, options?: Options): Promise<Response>;
export function call<T>(path: string, options?: Options): Promise<T>;
export function download(path: string, name: string): Promise<void>;
