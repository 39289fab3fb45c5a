// The key, and what its role may do. The server decides; this only hides what it would refuse.

const STORED = "pvassay.key";
const RANK = { ingest: 0, viewer: 1, field: 2, engineer: 3, admin: 4 };

export const session = {
  /** The answer of GET /v1/keys/me, once known. */
  me: null,

  get key() {
    return sessionStorage.getItem(STORED) ?? localStorage.getItem(STORED);
  },

  start(key, me, remember) {
    this.end();
    (remember ? localStorage : sessionStorage).setItem(STORED, key);
    this.me = me;
  },

  end() {
    sessionStorage.removeItem(STORED);
    localStorage.removeItem(STORED);
    this.me = null;
  },
};

export const may = (role, me = session.me) => RANK[me?.role] >= RANK[role];
