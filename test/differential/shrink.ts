/** Leaves out ever smaller stretches of a script for as long as it still fails, and time is left. */
export async function shrink<Step>(
  script: Step[],
  fails: (script: Step[]) => Promise<boolean>,
  patienceMs: number,
) {
  const deadline = performance.now() + patienceMs;
  for (let size = script.length >> 1; size > 0 && performance.now() < deadline;) {
    const before = script.length;
    for (let end = script.length; end > 0 && performance.now() < deadline; end -= size) {
      const shorter = script.toSpliced(Math.max(0, end - size), Math.min(size, end));
      if (await fails(shorter)) script = shorter;
    }
    if (size > 1 || script.length === before) size >>= 1;
  }
  return script;
}
