import assert from "node:assert/strict";
import { checkMarks } from "./marks";

const LINUX = "#include <linux/module.h>\n#include <linux/slab.h>\n";

/** A module with one device, a work item that does `work`, and a file operation that does `write`. */
function module({ helpers = "", work, write, exit = "" }) {
  return `${LINUX} static struct device_state { struct mutex lock; struct work_struct work; int level; } state;
    ${helpers}
    static void on_work(struct work_struct *item) {
      ${work}
    }
    static DEFINE_MUTEX(writing);
    static ssize_t on_write(struct file *file) { mutex_lock(&writing);
      ${write}
      mutex_unlock(&writing); return 0; }
    static const struct file_operations operations = { .write = on_write };
    static int start(void) {
      mutex_init(&state.lock); INIT_WORK(&state.work, on_work); return register_chrdev(0, "d", &operations); }
    static void stop(void) { ${exit} }
    module_init(start);
    module_exit(stop);`;
}

const LOCKED = "mutex_lock(&state.lock); state.level++; mutex_unlock(&state.lock);";

describe("a driver's work item", () => {
  it("is apart from what follows its cancellation, until it is queued again", async () => {
    const write = (last) => `cancel_work_sync(&state.work); state.level = 0; schedule_work(&state.work); ${last}`;
    await checkMarks(module({ work: "state.level++;", write: write("") }));
    await checkMarks(module({ work: "state.level++;", write: write("\nstate.level = 1; // expect: data-race") }));
  });

  it("must not be waited for under a lock that it takes", async () => {
    const write = `schedule_work(&state.work); mutex_lock(&state.lock);
      cancel_work_sync(&state.work); // expect: blocked-forever
      mutex_unlock(&state.lock);`;
    const { findings } = await checkMarks(module({ work: LOCKED, write }));
    assert.match(findings[0].message, /waits in cancel_work_sync\(\) for work item on_work while holding state\.lock/);
  });
});

describe("an assertion that a lock is held", () => {
  const helpers = "static void reset(void) { lockdep_assert_held(&state.lock); state.level = 0; }";

  it("is believed of unseen callers", async () => {
    await checkMarks(
      module({ helpers: `${helpers}\nEXPORT_SYMBOL(reset);`, work: LOCKED, write: "schedule_work(&state.work);" }),
    );
  });

  it("blames the known caller that breaks it, and nothing else", async () => {
    const write = "schedule_work(&state.work);\nreset(); // expect: data-race";
    const { findings } = await checkMarks(module({ helpers, work: LOCKED, write }));
    assert.deepEqual(
      findings.filter(({ severity }) => severity !== "hint").map(({ message }) => message),
      ["reset is called here by file operation on_write without state.lock, which lockdep_assert_held() says it needs"],
    );
  });
});

describe("a driver's tables", () => {
  it("give probe and remove their device, but not what all devices share", async () => {
    await checkMarks(`${LINUX} struct pad { spinlock_t lock; struct work_struct work; int level; };
      static DEFINE_SPINLOCK(all_lock); static int total;
      static void on_work(struct work_struct *item) { struct pad *pad = container_of(item, struct pad, work);
        spin_lock(&pad->lock); pad->level++; spin_unlock(&pad->lock);
        spin_lock(&all_lock); total++; spin_unlock(&all_lock); }
      static int attach(struct hid_device *device) { struct pad *pad = kzalloc(sizeof *pad, GFP_KERNEL);
        hid_set_drvdata(device, pad); INIT_WORK(&pad->work, on_work); schedule_work(&pad->work); return 0; }
      static void detach(struct hid_device *device) { struct pad *pad = hid_get_drvdata(device);
        pad->level = 0;
        total--; } // expect: data-race
      static struct hid_driver driver = { .name = "pad", .probe = attach, .remove = detach };
      module_hid_driver(driver);`);
  });

  it("run a network device's operations under the RTNL lock", async () => {
    await checkMarks(`${LINUX} static int opened, resets; static struct work_struct work;
      static void on_work(struct work_struct *item) { rtnl_lock(); opened = 0; rtnl_unlock();
        resets++; } // expect: data-race
      static int up_link(struct net_device *device) { opened++; resets = 0; schedule_work(&work); return 0; }
      static int down_link(struct net_device *device) { opened--; return 0; }
      static const struct net_device_ops operations = { .ndo_open = up_link, .ndo_stop = down_link };
      static int start(void) { INIT_WORK(&work, on_work); return add_link(&operations); }
      module_init(start);`);
  });

  it("run a Zephyr driver's functions beside its work, after its init function", async () => {
    await checkMarks(`#include <zephyr/kernel.h>
      struct data { struct k_work work; int level; };
      static void on_work(struct k_work *work) { struct data *data = DEVICE_DT_INST_GET(0)->data; data->level++; }
      static int fetch(const struct device *device) { struct data *data = device->data; k_work_submit(&data->work);
        return data->level; } // expect: data-race
      static int bring_up(const struct device *device) { struct data *data = device->data;
        k_work_init(&data->work, on_work); data->level = 1; return 0; }
      static const struct sensor_driver_api api = { .sample_fetch = fetch };
      #define DEFINE(n) static struct data data_##n; DEVICE_DT_INST_DEFINE(n, bring_up, NULL, &data_##n, NULL, POST_KERNEL, 9, &api);
      DT_INST_FOREACH_STATUS_OKAY(DEFINE)`);
  });
});

describe("a record that unseen code passes", () => {
  it("is not the copy that the driver keeps under its lock", async () => {
    await checkMarks(`${LINUX} struct effect { int kind; };
      static struct pad { spinlock_t lock; struct effect last; int level; } *pad;
      static int upload(struct effect *effect) { int kind = effect->kind;
        spin_lock(&pad->lock); pad->last.kind = kind; pad->level++; spin_unlock(&pad->lock); return 0; }
      static int level(struct pad *given) { return given->level; } // expect: data-race
      static int start(void) { pad = kzalloc(sizeof *pad, GFP_KERNEL); return add_pad(pad, upload, level); }
      module_init(start);`);
  });
});

describe("a URB's completion", () => {
  it("does not meet itself, and must not sleep", async () => {
    await checkMarks(`${LINUX} static int received;
      static void on_done(struct urb *urb) { received++;
        usb_submit_urb(urb, GFP_KERNEL); } // expect: blocked-forever
      static int start(void) { usb_fill_bulk_urb(usb_alloc_urb(0, GFP_KERNEL), 0, 0, 0, 0, on_done, 0); return 0; }
      module_init(start);`);
  });
});

describe("a test that has its constant first", () => {
  it("tells whether a callee has taken a lock", async () => {
    await checkMarks(`${LINUX} struct region { struct mutex lock; }; struct region *find(int);
      static struct region *get(int id) { struct region *found = find(id); if (found) mutex_lock(&found->lock); return found; }
      int query(int id) { int error = 0; struct region *region = get(id);
        if (NULL == region) { error = -1; goto out; }
        mutex_unlock(&region->lock);
      out: return error; }`);
  });
});

describe("a function in a driver's table", () => {
  it("races without its lock, although the driver calls the kernel under that lock", async () => {
    await checkMarks(`${LINUX} static DEFINE_SPINLOCK(lock); static int queued;
      static int enqueue(void) { spin_lock(&lock); queued++; wake_readers(); spin_unlock(&lock); return 0; }
      static int dequeue(void) { return queued--; } // expect: data-race
      static const struct { int (*put)(void), (*get)(void); } operations = { enqueue, dequeue };
      static int start(void) { return video_register(&operations); }
      module_init(start);`);
  });
});

describe("a variable that is named as a lock's macro", () => {
  it("leaves that macro working", async () => {
    await checkMarks(`${LINUX} static DEFINE_MUTEX(read_lock); static DEFINE_RWLOCK(table);
      static int start(void) { mutex_lock(&read_lock); read_lock(&table);
        msleep(1); // expect: blocked-forever
        read_unlock(&table); mutex_unlock(&read_lock); return 0; }
      module_init(start);`);
  });
});

describe("the kernel's sort", () => {
  it("compares under its caller's lock", async () => {
    const helpers = "static int moves[4]; static int compare(const void *a, const void *b) { return state.level; }";
    const work = "mutex_lock(&state.lock); sort(moves, 4, sizeof(int), compare, NULL); mutex_unlock(&state.lock);";
    await checkMarks(module({ helpers, work, write: `${LOCKED} schedule_work(&state.work);` }));
  });
});

describe("lists and RCU", () => {
  const helpers = `struct entry { struct list_head link; int value; };
    static LIST_HEAD(first); static LIST_HEAD(second); static DEFINE_SPINLOCK(first_lock);`;
  const add = (list, how = "list_add") =>
    `struct entry *entry = kzalloc(sizeof *entry, GFP_ATOMIC); entry->value = 1; ${how}(&entry->link, &${list});`;

  it("keeps two lists of one type apart", async () => {
    const work = `spin_lock(&first_lock); ${add("first")} spin_unlock(&first_lock);`;
    await checkMarks(module({ helpers, work, write: `schedule_work(&state.work); ${add("second")}` }));
  });

  it("lets readers walk a list that is changed under a lock, and reports a section that is left open", async () => {
    const work = (leave) => `struct entry *each; rcu_read_lock();
      list_for_each_entry_rcu(each, &first, link) if (each->value) ${leave}
      rcu_read_unlock();`;
    const write = `schedule_work(&state.work); ${add("first", "list_add_rcu")}`;
    await checkMarks(module({ helpers, work: work("break;"), write }));
    await checkMarks(module({ helpers, work: work("return; // expect: lock-leak"), write }));
  });
});

describe("what the editor shows of a driver", () => {
  it("names locks and calls as the kernel does, and leaves out the turns of callbacks", async () => {
    const guarded = "spin_lock_bh(&fast); state.level++; spin_unlock_bh(&fast);";
    const helpers = "static DEFINE_SPINLOCK(fast);";
    const snapshot = await checkMarks(
      module({ helpers, work: guarded, write: `schedule_work(&state.work); ${guarded}` }),
    );
    const { locks, edges } = snapshot.lockGraph();
    assert.deepEqual(
      locks.map(({ name }) => name),
      ["fast", "writing"],
    );
    assert.deepEqual(
      edges.map(({ from, to, threads }) => [from, to, threads]),
      [["writing", "fast", ["file operation on_write"]]],
    );
    const { hovers, lenses } = snapshot.insights(locks[0].declaration.file);
    assert.deepEqual(hovers.find(({ title }) => title === "Spinlock fast").lines.slice(0, 5), [
      "Guards state.level",
      "Taken by file operation on_write (several threads) and work item on_work",
      "Taken with spin_lock_bh()",
      "Held with soft interrupts masked",
      "Its holder must not sleep",
    ]);
    assert.deepEqual(lenses.map(({ text }) => text).slice(0, 3), [
      "Guards no data of its own",
      "Guards state.level",
      "Run by work item on_work",
    ]);
  });
});
