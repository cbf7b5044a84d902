// elfutils' libdw, which is under the LGPL and may be absent, so it is loaded at run time. Thread-safe.
#pragma once

#include <elfutils/libdwfl.h>

namespace copyguard {

// clang-format off
#define COPYGUARD_LIBDW_FUNCTIONS(EACH) \
  EACH(dwfl_begin) EACH(dwfl_end) EACH(dwfl_report_elf) EACH(dwfl_report_end) EACH(dwfl_standard_find_debuginfo) \
  EACH(dwfl_module_getdwarf) EACH(dwfl_module_addrinfo) EACH(dwarf_get_units) EACH(dwarf_cu_info) EACH(dwarf_ranges) \
  EACH(dwarf_haspc) EACH(dwarf_child) EACH(dwarf_siblingof) EACH(dwarf_tag) EACH(dwarf_attr_integrate) \
  EACH(dwarf_formstring) EACH(dwarf_formudata) EACH(dwarf_getsrc_die) EACH(dwarf_linesrc) EACH(dwarf_lineno) \
  EACH(dwarf_getsrcfiles) EACH(dwarf_filesrc) EACH(dwfl_version)
// clang-format on

struct Libdw {
// NOLINTNEXTLINE(bugprone-macro-parentheses): a declaration takes none
#define COPYGUARD_DECLARE(name) decltype(&::name) name = nullptr;
  COPYGUARD_LIBDW_FUNCTIONS(COPYGUARD_DECLARE)
#undef COPYGUARD_DECLARE
};

// Loads it on the first call, for good. Null if it is absent, too old or unsafe to use.
const Libdw* libdw() noexcept;

}  // namespace copyguard
