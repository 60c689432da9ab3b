import assert from "node:assert/strict";
import { checkMarks } from "./marks";

const FREERTOS = `#include "FreeRTOS.h"\n#include "semphr.h"\n`;
const ZEPHYR = "#include <zephyr/kernel.h>\n";
const LINUX = "#include <linux/module.h>\n#include <linux/slab.h>\n";

/** A firmware whose one task does `work` for ever. */
function firmware(declarations, work) {
  return `${FREERTOS}${declarations}
    void task(void *arg) { for (;;) {
      ${work}
    } }
    int main(void) { xTaskCreate(task, "t", 128, 0, 1, 0); vTaskStartScheduler(); }`;
}

describe("a word that a handler shares with a task", () => {
  it("is no defect if it is volatile and has one writer", async () => {
    await checkMarks(
      firmware(
        `volatile unsigned ticks, period; void TIM2_IRQHandler(void) { ticks += period; }`,
        `period = ticks > 100 ? 1 : 2;`,
      ),
    );
  });

  it("is a race if it is wider than a word, or not volatile", async () => {
    await checkMarks(
      firmware(
        `volatile uint64_t micros; int ready; void TIM2_IRQHandler(void) { micros++; ready = 1; }`,
        `show(micros); // expect: data-race
         while (!ready) {} // expect: data-race`,
      ),
    );
  });

  it("may be tested and cleared as a flag, but not updated", async () => {
    await checkMarks(
      firmware(
        `volatile int pressed, events; void EXTI0_IRQHandler(void) { pressed = 1; events |= 1; }`,
        `if (pressed) pressed = 0;
         events &= ~1; // expect: data-race`,
      ),
    );
  });

  it("is safe with interrupts masked, but not with only the scheduler stopped", async () => {
    const snapshot = await checkMarks(
      firmware(
        `int masked, stopped; void EXTI0_IRQHandler(void) { masked++; stopped++; }`,
        `taskENTER_CRITICAL(); masked--; taskEXIT_CRITICAL();
         vTaskSuspendAll();
         stopped--; // expect: data-race
         xTaskResumeAll();`,
      ),
    );
    assert.match(snapshot.findings[0].message, /interrupt handler EXTI0_IRQHandler/);
  });

  it("is left alone after the task has turned that interrupt off", async () => {
    const handler = `int count; void EXTI0_IRQHandler(void) { count++; }`;
    await checkMarks(firmware(handler, `NVIC_DisableIRQ(6); count--; NVIC_EnableIRQ(6);`));
    await checkMarks(firmware(handler, `NVIC_EnableIRQ(6); count--; // expect: data-race`));
  });

  it("may be a buffer that the task fills and then waits for", async () => {
    await checkMarks(
      firmware(
        `SemaphoreHandle_t done; char *next; int left;
         void USART1_IRQHandler(void) { put(*next++); if (--left == 0) xSemaphoreGiveFromISR(done, 0); }`,
        `next = "hello"; left = 5; start_sending(); xSemaphoreTake(done, portMAX_DELAY);`,
      ),
    );
  });
});

describe("two tasks", () => {
  it("are kept apart by a critical section in one and a stopped scheduler in the other, but not by either alone", async () => {
    await checkMarks(`${FREERTOS} int both, one;
      void first(void *arg) { taskENTER_CRITICAL(); both++; one++; taskEXIT_CRITICAL(); }
      void second(void *arg) { vTaskSuspendAll(); both++; xTaskResumeAll();
        one++; } // expect: data-race
      void app_main(void) { xTaskCreate(first, "a", 1, 0, 1, 0); xTaskCreate(second, "b", 1, 0, 1, 0); }`);
  });

  it("of one routine race only if a loop or two calls create them", async () => {
    const body = (start, mark) => `${FREERTOS} int count, started;
      void task(void *arg) { count++; } // ${mark}
      void start(void) { if (!started) { started = 1; xTaskCreate(task, "t", 1, 0, 1, 0); } }
      void app_main(void) { ${start} }`;
    await checkMarks(body("start(); start();", ""));
    await checkMarks(body('for (int i = 0; i < 2; i++) xTaskCreate(task, "t", 1, 0, 1, 0);', "expect: data-race"));
  });
});

describe("a task's handle", () => {
  it("ends its task without waiting for it, even under a lock that the task needs", async () => {
    await checkMarks(`${FREERTOS} SemaphoreHandle_t lock; TaskHandle_t worker; int count;
      void task(void *arg) { for (;;) { xSemaphoreTake(lock, portMAX_DELAY); count++; xSemaphoreGive(lock); } }
      void app_main(void) { lock = xSemaphoreCreateMutex(); xTaskCreate(task, "t", 1, 0, 1, &worker);
        xSemaphoreTake(lock, portMAX_DELAY); vTaskDelete(worker); xSemaphoreGive(lock);
        count = 0; }`);
  });

  it("compares alike with the current task each time", async () => {
    await checkMarks(`${FREERTOS} struct client { SemaphoreHandle_t lock; TaskHandle_t task; };
      void set_up(struct client *client) { client->lock = xSemaphoreCreateMutex(); }
      void send(struct client *client) {
        if (client->task != xTaskGetCurrentTaskHandle()) xSemaphoreTake(client->lock, portMAX_DELAY);
        transmit();
        if (client->task != xTaskGetCurrentTaskHandle()) xSemaphoreGive(client->lock); }`);
  });
});

describe("telling a handler", () => {
  it("knows one that unseen code is given by the calls that only handlers make", async () => {
    await checkMarks(`${FREERTOS} struct port { volatile int events; TaskHandle_t task; } port;
      static void on_receive(void *arg) { struct port *own = arg; own->events |= 1; vTaskNotifyGiveFromISR(own->task, 0); }
      static void task(void *arg) { for (;;) {
        port.events &= ~1; } } // expect: data-race
      void app_main(void) { xTaskCreate(task, "t", 1, 0, 1, 0); vendor_set_handler(3, on_receive, &port); }`);
  });

  it("does not take a function for one that the program calls itself", async () => {
    await checkMarks(firmware(`int count; void Codec_IRQHandler(void) { count++; }`, `count++; Codec_IRQHandler();`));
  });
});

describe("a call that can sleep", () => {
  it("is reported in a handler, unless it does not wait or the function asks where it runs", async () => {
    await checkMarks(
      firmware(
        `QueueHandle_t queue; int item;
         static void send(void) { if (xPortIsInsideInterrupt()) xQueueSendFromISR(queue, &item, 0); else xQueueSend(queue, &item, 9); }
         void UART0_IRQHandler(void) { send(); xQueueSend(queue, &item, 0); }
         void UART1_IRQHandler(void) {
           xQueueSend(queue, &item, portMAX_DELAY); } // expect: blocked-forever`,
        `send();`,
      ),
    );
  });

  it("is reported in a critical section, through a helper", async () => {
    await checkMarks(
      firmware(
        `static void settle(void) { vTaskDelay(2); } // expect: blocked-forever`,
        `taskENTER_CRITICAL(); settle(); taskEXIT_CRITICAL();`,
      ),
    );
  });

  it("is reported in Zephyr's timers, and allowed under its interrupt lock", async () => {
    await checkMarks(`${ZEPHYR} K_MUTEX_DEFINE(lock);
      static void expire(struct k_timer *timer) {
        k_mutex_lock(&lock, K_FOREVER); // expect: blocked-forever
        k_mutex_unlock(&lock); }
      K_TIMER_DEFINE(timer, expire, NULL);
      int main(void) { k_timer_start(&timer, K_MSEC(1), K_NO_WAIT); int key = irq_lock(); k_msleep(1); irq_unlock(key); }`);
  });

  it("is reported under a spinlock and in an RCU section, by the allocation's flags", async () => {
    const snapshot = await checkMarks(`${LINUX} static DEFINE_SPINLOCK(lock); static DEFINE_MUTEX(mutex);
      static int start(void) {
        spin_lock(&lock); use(kmalloc(8, GFP_ATOMIC)); spin_unlock(&lock);
        mutex_lock(&mutex); use(kmalloc(8, GFP_KERNEL)); mutex_unlock(&mutex);
        spin_lock(&lock);
        use(kmalloc(8, GFP_KERNEL)); // expect: blocked-forever
        spin_unlock(&lock);
        rcu_read_lock();
        msleep(1); // expect: blocked-forever
        rcu_read_unlock();
        return 0; }
      module_init(start);`);
    const messages = snapshot.findings.map(({ message }) => message);
    assert.ok(messages.includes("kmalloc() can sleep, which main must not do while it holds spinlock lock"));
  });
});

describe("a spinlock that a handler takes", () => {
  const driver = (register, take, release, mark) => `${LINUX} static DEFINE_SPINLOCK(lock);
    static struct timer_list timer; static int count;
    static void bump(void) { spin_lock(&lock); count++; spin_unlock(&lock); }
    static irqreturn_t on_irq(int irq, void *data) { bump(); return IRQ_HANDLED; }
    static void on_timer(struct timer_list *timer) { bump(); }
    static ssize_t on_read(struct file *file) {
      ${take}; // ${mark}
      count = 0; ${release}; return 0; }
    static const struct file_operations operations = { .read = on_read };
    static int start(void) { ${register}; return register_chrdev(0, "d", &operations); }
    module_init(start);`;
  const IRQ = 'request_irq(3, on_irq, 0, "d", NULL)';
  const TIMER = "timer_setup(&timer, on_timer, 0); mod_timer(&timer, 1)";
  const FAULT = "expect: self-deadlock";

  it("needs the handler's level masked", async () => {
    await checkMarks(driver(TIMER, "spin_lock(&lock)", "spin_unlock(&lock)", FAULT));
    await checkMarks(driver(TIMER, "spin_lock_bh(&lock)", "spin_unlock_bh(&lock)", ""));
    await checkMarks(driver(IRQ, "spin_lock_bh(&lock)", "spin_unlock_bh(&lock)", FAULT));
    await checkMarks(driver(IRQ, "spin_lock_irq(&lock)", "spin_unlock_irq(&lock)", ""));
  });

  it("may be taken plainly once interrupts are off", async () => {
    await checkMarks(
      driver(IRQ, "local_irq_disable(); spin_lock(&lock)", "spin_unlock(&lock); local_irq_enable()", ""),
    );
  });
});
