/** What lets one process take over from another. */
export const failover = `
  -- Who may act as a NameNode, or as the block manager.
  CREATE TABLE leases (
    name         text    PRIMARY KEY,
    -- The application_name of the holder's sessions, or null once it has let go.
    holder       text,
    -- No two living processes have the same, so the next to have it need not wait.
    seat         text,
    state        text    NOT NULL CHECK (state IN ('starting', 'serving', 'leaving', 'standing-in')),
    -- Raised by every change of the row. Others time how long it stands still.
    renewals     bigint  NOT NULL,
    duration_ms  integer NOT NULL
  );

  -- Who may append. Each append locks this row but never updates it, so that a long snapshot
  -- elsewhere cannot leave it a chain of dead versions to walk.
  CREATE TABLE edit_logs (
    namenode  text    PRIMARY KEY,
    epoch     integer NOT NULL
  );

  -- One row for each append. The newest always stays, to show how far the log has come.
  CREATE TABLE edit_log (
    position  bigint NOT NULL,
    namenode  text   NOT NULL,
    records   bytea  NOT NULL,
    PRIMARY KEY (namenode, position)
  ) WITH (
    toast_tuple_target = 8160,
    autovacuum_vacuum_scale_factor = 0,
    autovacuum_vacuum_threshold = 10000,
    autovacuum_vacuum_cost_delay = 0,
    vacuum_truncate = false
  );
  ALTER TABLE edit_log ALTER records SET STORAGE EXTERNAL;

  -- Where the records of "log_epoch" are.
  ALTER TABLE namenodes ADD log_store text NOT NULL DEFAULT 'files'
    CHECK (log_store IN ('files', 'database'));

  -- The NameNode that a mount goes back to, while another has it in that one's absence.
  ALTER TABLE mounts ADD home text REFERENCES namenodes (id);

  -- What showed that the database has gone backwards. No NameNode serves until it is cleared.
  ALTER TABLE cluster ADD setback text;
`;
