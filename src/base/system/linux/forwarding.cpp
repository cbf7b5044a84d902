#include "base/system/forwarding.h"

#include <atomic>

#if defined(__x86_64__) && defined(__LP64__)

extern "C" {
__attribute__((used, visibility("hidden"))) std::atomic<copyguard::ChooseTarget> copyguardChooseTarget = nullptr;
__attribute__((visibility("hidden"))) void copyguardForwarders();
}

// C++ cannot pass on arguments whose types it does not know. Each forwarder has 16 bytes, and puts its index into r11.
// The shared part keeps the registers that hold arguments, and jumps, so those on the stack stay where they are.
static_assert(copyguard::kForwarders == 256);
asm(R"(
  .pushsection .text
  .balign 16
  .globl copyguardForwarders
  .hidden copyguardForwarders
  .type copyguardForwarders, @function
copyguardForwarders:
  .cfi_startproc
  .set .Lindex, 0
  .rept 256
  endbr64
  movl $.Lindex, %r11d
  jmp .Lforward
  .balign 16
  .set .Lindex, .Lindex + 1
  .endr
.Lforward:
  .irp register, rdi, rsi, rdx, rcx, r8, r9
  pushq %\register
  .cfi_adjust_cfa_offset 8
  .endr
  subq $72, %rsp
  .cfi_adjust_cfa_offset 72
  .irp number, 0, 1, 2, 3, 4, 5, 6, 7
  movsd %xmm\number, 8 * \number(%rsp)
  .endr
  movl %r11d, %esi
  call *copyguardChooseTarget(%rip)
  .irp number, 0, 1, 2, 3, 4, 5, 6, 7
  movsd 8 * \number(%rsp), %xmm\number
  .endr
  addq $72, %rsp
  .cfi_adjust_cfa_offset -72
  .irp register, r9, r8, rcx, rdx, rsi, rdi
  popq %\register
  .cfi_adjust_cfa_offset -8
  .endr
  jmp *%rax
  .cfi_endproc
  .size copyguardForwarders, . - copyguardForwarders
  .popsection
)");

copyguard::AnyFunction copyguard::forwarder(uint32_t index, ChooseTarget choose) {
  constexpr uintptr_t kBytesEach = 16;
  copyguardChooseTarget = choose;
  return reinterpret_cast<AnyFunction>(reinterpret_cast<uintptr_t>(&copyguardForwarders) + kBytesEach * index);
}

#else

copyguard::AnyFunction copyguard::forwarder(uint32_t /*index*/, ChooseTarget /*choose*/) { return nullptr; }

#endif
