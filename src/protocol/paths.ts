/** The text of absolute paths. */

/** Repeated and trailing slashes do not count. */
export function namesAlong(path: string): string[] {
  const names: string[] = [];
  for (let start = 0; start < path.length;) {
    const slash = path.indexOf('/', start);
    const end = slash < 0 ? path.length : slash;
    if (end > start) names.push(path.slice(start, end));
    start = end + 1;
  }
  return names;
}

export function joinPath(names: readonly string[]): string {
  return `/${names.join('/')}`;
}

export function childPath(path: string, name: string): string {
  return path === '/' ? `/${name}` : `${path}/${name}`;
}
