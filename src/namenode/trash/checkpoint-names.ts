/** Hadoop names a checkpoint of the trash `yyMMddHHmmss`, in local time. Old versions left out the seconds. */

const NAME = /^(\d{10})(\d\d)?(?:-\d+)?$/;
const HOUR_MS = 3_600_000;
/** As in Java, a year of two digits is at most this far ahead. */
const YEARS_AHEAD = 20;

export function checkpointName(time: number): string {
  const date = new Date(time);
  const day = [date.getFullYear() % 100, date.getMonth() + 1, date.getDate()];
  const clock = [date.getHours(), date.getMinutes(), date.getSeconds()];
  return [...day, ...clock].map((number) => String(number).padStart(2, '0')).join('');
}

/** Undefined for a name that is not a checkpoint's. */
export function timeOfCheckpoint(name: string, now: number): number | undefined {
  const [, toMinutes, seconds = '00'] = NAME.exec(name) ?? [];
  if (toMinutes === undefined) return undefined;
  const digits = toMinutes + seconds;
  const field = (index: number) => Number(digits.slice(2 * index, 2 * index + 2));
  const latestYear = new Date(now).getFullYear() + YEARS_AHEAD;
  const year = latestYear - ((latestYear - field(0)) % 100);
  const time = new Date(year, field(1) - 1, field(2), field(3), field(4), field(5)).getTime();
  // When clocks go back, a name stands for two times. By the later, nothing is deleted early.
  const candidates = [time + HOUR_MS, time + HOUR_MS / 2, time];
  return candidates.find((each) => checkpointName(each) === digits);
}
