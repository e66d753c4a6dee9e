/* The least that a Cortex-M7 needs before newlib's own start-up: a vector table, and its FPU on. */
extern void _start(void);

static void reset(void) {
    *(volatile unsigned *)0xE000ED88 |= 0xFu << 20; /* CPACR: full access to coprocessors 10 and 11 */
    __asm__ volatile("dsb\n isb");
    _start();
}

/* The first stack, at the top of the MPS2 board's RAM, and where to begin. */
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))0x20400000, reset};
