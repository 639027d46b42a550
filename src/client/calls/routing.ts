import type { Link } from './link.js';

/** Decides where calls go. */
export interface Routing {
  /** `failures` counts the attempts that this call has had. */
  linkFor(path: string, failures: number): Link;
  close(): void;
}

export function proxyRouting(link: Link): Routing {
  return { linkFor: () => link, close: () => link.close() };
}
