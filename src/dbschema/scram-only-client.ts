import pg from 'pg';

/** libpq's way to ask for this in a URL. The `pg` library itself ignores it. */
export const SCRAM_ONLY = 'require_auth=scram-sha-256';

const LAST_STEP = 'authenticationSASLFinal';
const EARLIER_MESSAGES = ['authenticationSASL', 'authenticationSASLContinue', 'error', 'notice'];

/** Never shows the password, and talks only to a server that proves that it knows it too. */
export class ScramOnlyClient extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    super(config);
    const { connection } = this;
    // `pg` emits 'message' just before the event that is named after the message.
    const screen = ({ name }: { name: string }) => {
      if (name === LAST_STEP) {
        connection.off('message', screen);
      } else if (!EARLIER_MESSAGES.includes(name)) {
        connection.removeAllListeners(name);
        connection.stream.destroy(new Error('the server did not authenticate by SCRAM-SHA-256'));
      }
    };
    connection.on('message', screen);
  }
}

export function clientClassFor(url: string): typeof pg.Client {
  return url.split(/[?&]/).includes(SCRAM_ONLY) ? ScramOnlyClient : pg.Client;
}
