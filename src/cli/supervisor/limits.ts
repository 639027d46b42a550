/** How many of each a supervisor runs at most. */

export const MAX_NAMENODES = 32;
export const MAX_DATANODES = 64;
