declare module 'fs-native-extensions' {
  /** Takes an exclusive lock on an open file, unless another open file description has it. */
  export function tryLock(fd: number): boolean;
}
