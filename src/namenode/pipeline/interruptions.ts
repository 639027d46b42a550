/** What a view throws through an operation to end its run. Each is made once: stack traces are slow. */

export const SUSPENDED = new Error('The operation is waiting for rows');
export const DIVERTED = new Error('The operation cannot go on here');
