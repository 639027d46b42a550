/** Who owns which paths, and what decides transactions across partitions. */
export const partitions = `
  CREATE TABLE mounts (
    path      text COLLATE "C" PRIMARY KEY,
    namenode  text NOT NULL REFERENCES namenodes (id)
  );
  -- Raised by every change of "mounts". Zero until the first NameNode has claimed the root.
  ALTER TABLE cluster ADD mount_version bigint NOT NULL DEFAULT 0;

  -- Transactions that someone has stopped waiting for. Unless one has committed already, it never can.
  CREATE TABLE abandoned_transactions (
    id          bigint      PRIMARY KEY,
    created_at  timestamptz NOT NULL DEFAULT now()
  );

  -- This makes the epoch a key, so that a transaction can lock it without holding up the flush.
  ALTER TABLE namenodes ADD UNIQUE (id, epoch);

  -- A row that is updated within its page needs no new index entries. For a sixth more space, a
  -- recursive chmod is faster by a quarter at first, and by more once rows have spread out.
  ALTER TABLE inodes SET (fillfactor = 80);
`;
