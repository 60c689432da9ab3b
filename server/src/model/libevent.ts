/** libevent: events, bufferevents, listeners and HTTP servers, and the older interface with its implicit base. */
import type { Callback, Row } from "./operations";
import { each, type Rows } from "./signature";
import { acquire, release } from "./threads";

type Owner = Pick<Callback, "loop" | "source">;

/** The callback's last parameter of `arity` receives the user's argument. */
function onLoop(routine: number, argument: number, arity: number, owner: Owner = {}): Callback {
  return { routine, runs: "loop", passes: [...Array<null>(arity - 1).fill(null), argument], ...owner };
}

/** The three callbacks of a bufferevent, which stand together before their argument. */
function streamCallbacks(owner: Owner): Callback[] {
  return [onLoop(1, 4, 2, owner), onLoop(2, 4, 2, owner), onLoop(3, 4, 3, owner)];
}

const madeOnBase: Row = { attaches: { source: "result", loop: 0 } };

export const libeventRows: Rows = {
  event_new: { ...madeOnBase, callbacks: [onLoop(3, 4, 3, { loop: 0 })] },
  event_assign: { attaches: { source: 0, loop: 1 }, callbacks: [onLoop(4, 5, 3, { loop: 1, source: 0 })] },
  event_base_once: { callbacks: [onLoop(3, 4, 3, { loop: 0 })] },
  ...each("event_base_loop event_base_dispatch", { runsLoop: 0 }),

  event_set: { callbacks: [onLoop(3, 4, 3, { source: 0 })] },
  event_once: { callbacks: [onLoop(2, 3, 3)] },
  ...each("event_base_set bufferevent_base_set", { attaches: { source: 1, loop: 0 } }),
  ...each("event_loop event_dispatch", { runsLoop: null }),

  ...each("bufferevent_socket_new bufferevent_openssl_socket_new evhttp_new", madeOnBase),
  bufferevent_new: { callbacks: streamCallbacks({}) },
  bufferevent_setcb: { callbacks: streamCallbacks({ source: 0 }) },
  ...each("bufferevent_write evbuffer_add", { reads: [1], length: 2, io: true }),
  ...each("bufferevent_read evbuffer_remove evbuffer_copyout", { writes: [1], length: 2, io: true }),
  // These lock nothing where the object was made without a lock, so a run would prove nothing.
  ...each("bufferevent_lock evbuffer_lock", {
    operation: { ...acquire("exclusive", "forever"), recursive: true },
    approximate: true,
  }),
  ...each("bufferevent_unlock evbuffer_unlock", { operation: release, approximate: true }),
  evbuffer_add_printf: { readsFrom: 1, format: 1, io: true },

  ...each("evconnlistener_new evconnlistener_new_bind", { ...madeOnBase, callbacks: [onLoop(1, 2, 5, { loop: 0 })] }),
  evconnlistener_set_cb: { callbacks: [onLoop(1, 2, 5, { source: 0 })] },
  evconnlistener_set_error_cb: { callbacks: [{ routine: 1, runs: "loop", passes: [0], source: 0 }] },
  ...each("evhttp_connection_base_new evdns_base_new", madeOnBase),
  evdns_getaddrinfo: { callbacks: [onLoop(4, 5, 3, { source: 0 })] },
  evhttp_connection_set_closecb: { callbacks: [onLoop(1, 2, 2, { source: 0 })] },
  evhttp_set_cb: { callbacks: [onLoop(2, 3, 2, { source: 0 })] },
  evhttp_set_gencb: { callbacks: [onLoop(1, 2, 2, { source: 0 })] },
};
