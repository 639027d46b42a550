/** libpq's URLs, which may list several servers. `pg` reads only those with one. */
import { COMMIT_RULES, type CommitRule } from '../settings/settings.js';

export interface Server {
  /** Its host and port as they were given, which may be shown. */
  readonly name: string;
  readonly url: string;
}

export interface DatabaseUrl {
  readonly servers: readonly Server[];
  readonly commitRule: CommitRule;
}

const MAX_SERVERS = 16;
const COMMIT_PARAMETER = 'banyan_commit';
const PARTS = /^(postgres(?:ql)?:\/\/(?:[^/?#]*@)?)([^/?#]*)(.*)$/s;

/** The URL is not quoted, for it may hold a password. */
const needs = (what: string) => new Error(`--database needs ${what}`);

export function parseDatabaseUrl(text: string): DatabaseUrl {
  const [, login, hosts = '', rest = ''] = PARTS.exec(text) ?? [];
  const names = hosts.split(',');
  const servers = names.map((name) => ({ name, url: `${login ?? ''}${name}${rest}` }));
  // pg also takes a user with no host, for a socket named in the query.
  const isValid = ({ url }: Server) => URL.canParse(url.replace('@/', '@localhost/'));
  if (login === undefined || !servers.every(isValid)) {
    throw needs(
      'a URL such as postgresql://user:password@host:5432/name, ' +
        'with special characters percent-encoded',
    );
  }
  const parameters = new URLSearchParams(/\?([^#]*)/.exec(rest)?.[1]);
  if (names.length > 1) checkList(names, parameters);
  const rule = parameters.getAll(COMMIT_PARAMETER).at(-1) ?? 'server';
  const commitRule = COMMIT_RULES.find((each) => each === rule);
  if (!commitRule) throw needs(`a URL without ${COMMIT_PARAMETER}`);
  if (commitRule === 'quorum' && names.length < 3) {
    throw needs('a URL that lists every server, and at least three, to commit on a quorum');
  }
  return { servers, commitRule };
}

function checkList(names: readonly string[], parameters: URLSearchParams): void {
  if (names.length > MAX_SERVERS) throw needs(`a URL with at most ${MAX_SERVERS} hosts`);
  if (names.includes('') || new Set(names).size < names.length) {
    throw needs('a URL whose list of hosts has no empty or repeated entry');
  }
  if (parameters.has('host') || parameters.has('port')) {
    throw needs('a URL that does not override its list of hosts by host= or port=');
  }
}

/** The rule travels in the URL, so that no pool in any process can be opened without it. */
export function withCommitRule(url: string, rule: CommitRule): string {
  if (rule === 'server') return url;
  const [base = ''] = url.split('#');
  const ruled = `${base}${base.includes('?') ? '&' : '?'}${COMMIT_PARAMETER}=${rule}`;
  parseDatabaseUrl(ruled);
  return ruled;
}
