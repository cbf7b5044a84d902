#include "base/system/linux/debug_info.h"

#include <dwarf.h>
#include <fcntl.h>
#include <unistd.h>

#include <filesystem>

namespace copyguard {

ModuleDebugInfo::ModuleDebugInfo(const Libdw& library, const std::string& path)
    : dw_(library),
      callbacks_{.find_debuginfo = library.dwfl_standard_find_debuginfo},
      session_(library.dwfl_begin(&callbacks_)) {
  const int file = session_ ? open(path.c_str(), O_RDONLY | O_CLOEXEC) : -1;
  if (file < 0) return;
  module_ = dw_.dwfl_report_elf(session_, path.c_str(), path.c_str(), file, 0, true);
  if (!module_) close(file);
  dw_.dwfl_report_end(session_, nullptr, nullptr);
  Dwarf* dwarf = module_ ? dw_.dwfl_module_getdwarf(module_, &bias_) : nullptr;
  Dwarf_CU* unit = nullptr;
  Dwarf_Die die;
  while (dwarf && dw_.dwarf_get_units(dwarf, unit, &unit, nullptr, nullptr, &die, nullptr) == 0) addCode(units_, die);
}

ModuleDebugInfo::~ModuleDebugInfo() { dw_.dwfl_end(session_); }

void ModuleDebugInfo::addCode(std::vector<Code>& list, Dwarf_Die owner) const {
  Dwarf_Addr base = 0;
  Code code{0, 0, owner};
  for (ptrdiff_t next = 0; (next = dw_.dwarf_ranges(&owner, next, &base, &code.start, &code.end)) > 0;) {
    // The linker puts the code that it has dropped at 0 or 1, where it would cover the code that is there.
    if (code.start > 1) list.push_back(code);
  }
}

// A function may lie in a namespace, a class or another function, none of which tells its addresses.
const std::vector<ModuleDebugInfo::Code>& ModuleDebugInfo::functionsOf(Dwarf_Die unit) {
  const auto [entry, isNew] = functions_.try_emplace(unit.cu);
  std::vector<Dwarf_Die> parents(isNew ? 1 : 0, unit);
  while (!parents.empty()) {
    Dwarf_Die die = parents.back();
    parents.pop_back();
    for (int status = dw_.dwarf_child(&die, &die); status == 0; status = dw_.dwarf_siblingof(&die, &die)) {
      if (dw_.dwarf_tag(&die) == DW_TAG_subprogram) addCode(entry->second, die);
      parents.push_back(die);
    }
  }
  return entry->second;
}

// The function that has the address, and then those that are inlined there.
std::vector<Dwarf_Die> ModuleDebugInfo::functionsAt(Dwarf_Die unit, Dwarf_Addr address) {
  std::vector<Dwarf_Die> functions;
  for (const Code& code : functionsOf(unit)) {
    if (functions.empty() && address >= code.start && address < code.end) functions.push_back(code.owner);
  }
  Dwarf_Die die;
  for (int status = functions.empty() ? 1 : dw_.dwarf_child(functions.data(), &die); status == 0;) {
    const bool holds = dw_.dwarf_haspc(&die, address) == 1;
    if (holds && dw_.dwarf_tag(&die) == DW_TAG_inlined_subroutine) functions.push_back(die);
    status = holds ? dw_.dwarf_child(&die, &die) : dw_.dwarf_siblingof(&die, &die);
  }
  return functions;
}

std::string ModuleDebugInfo::textIn(Dwarf_Die die, unsigned attribute) const {
  Dwarf_Attribute value;
  const char* text = dw_.dwarf_formstring(dw_.dwarf_attr_integrate(&die, attribute, &value));
  return text ? text : "";
}

Dwarf_Word ModuleDebugInfo::numberIn(Dwarf_Die die, unsigned attribute) const {
  Dwarf_Attribute value;
  Dwarf_Word number = 0;
  dw_.dwarf_formudata(dw_.dwarf_attr_integrate(&die, attribute, &value), &number);
  return number;
}

std::string ModuleDebugInfo::pathIn(Dwarf_Die unit, const char* file) const {
  if (!file) return {};
  // A folder that is not absolute is what a compiler has left of one that it was told to cut.
  const std::filesystem::path folder = textIn(unit, DW_AT_comp_dir);
  return (folder.is_absolute() ? folder / file : file).lexically_normal();
}

std::vector<Frame> ModuleDebugInfo::framesAt(uint64_t offset) {
  const Dwarf_Addr address = offset - bias_;
  for (Code& unit : units_) {
    Dwarf_Line* row =
        address >= unit.start && address < unit.end ? dw_.dwarf_getsrc_die(&unit.owner, address) : nullptr;
    int line = 0;
    if (dw_.dwarf_lineno(row, &line) != 0) continue;
    std::vector<Frame> frames{
        {"", pathIn(unit.owner, dw_.dwarf_linesrc(row, nullptr, nullptr)), static_cast<uint32_t>(line)}};
    // With -gsplit-dwarf the functions are in a file of their own.
    uint8_t kind = 0;
    Dwarf_Die split{};
    dw_.dwarf_cu_info(unit.owner.cu, nullptr, &kind, nullptr, &split, nullptr, nullptr, nullptr);
    const std::vector<Dwarf_Die> functions =
        functionsAt(kind == DW_UT_skeleton && split.cu ? split : unit.owner, address);
    Dwarf_Files* files = nullptr;
    dw_.dwarf_getsrcfiles(&unit.owner, &files, nullptr);
    for (size_t i = functions.size(); i-- > 0;) {
      for (const unsigned name : {DW_AT_linkage_name, DW_AT_MIPS_linkage_name, DW_AT_name}) {
        if (frames.back().function.empty()) frames.back().function = textIn(functions[i], name);
      }
      if (i == 0) break;
      const char* caller = dw_.dwarf_filesrc(files, numberIn(functions[i], DW_AT_call_file), nullptr, nullptr);
      frames.push_back(
          {"", pathIn(unit.owner, caller), static_cast<uint32_t>(numberIn(functions[i], DW_AT_call_line))});
    }
    return frames;
  }
  return {};
}

std::string ModuleDebugInfo::symbolAt(uint64_t offset) const {
  GElf_Off distance = 0;
  GElf_Sym symbol{};
  const char* name = dw_.dwfl_module_addrinfo(module_, offset, &distance, &symbol, nullptr, nullptr, nullptr);
  // A label of no size would be named for all the stripped code after it.
  return name && distance < symbol.st_size ? name : "";
}

}  // namespace copyguard
