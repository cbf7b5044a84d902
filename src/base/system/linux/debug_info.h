// The DWARF and the symbols of one program or library, or of its separate debug file. For one thread at a time.
#pragma once

#include <map>

#include "base/system/linux/libdw.h"
#include "base/system/symbols.h"

namespace copyguard {

struct CodePlace {
  std::vector<Frame> frames;  // innermost first, with the function's name as the linker has it, the file and the line
  std::string symbol;
};

// Addresses are offsets in the module. A file that cannot be read gives no answers.
class ModuleDebugInfo {
 public:
  ModuleDebugInfo(const Libdw& library, const std::string& path);
  ~ModuleDebugInfo();
  ModuleDebugInfo(const ModuleDebugInfo&) = delete;
  ModuleDebugInfo& operator=(const ModuleDebugInfo&) = delete;

  CodePlace placeOf(uint64_t offset) { return {framesAt(offset), symbolAt(offset)}; }

 private:
  struct Code {
    Dwarf_Addr start;
    Dwarf_Addr end;
    Dwarf_Die owner;
  };

  std::vector<Frame> framesAt(uint64_t offset);
  std::string symbolAt(uint64_t offset) const;
  void addCode(std::vector<Code>& list, Dwarf_Die owner) const;
  const std::vector<Code>& functionsOf(Dwarf_Die unit);
  std::vector<Dwarf_Die> functionsAt(Dwarf_Die unit, Dwarf_Addr address);
  std::string textIn(Dwarf_Die die, unsigned attribute) const;
  Dwarf_Word numberIn(Dwarf_Die die, unsigned attribute) const;
  std::string pathIn(Dwarf_Die unit, const char* file) const;

  const Libdw& dw_;
  const Dwfl_Callbacks callbacks_;
  Dwfl* session_;
  Dwfl_Module* module_ = nullptr;
  Dwarf_Addr bias_ = 0;
  // libdw's own index needs .debug_aranges, which Clang does not write.
  std::vector<Code> units_;
  std::map<const Dwarf_CU*, std::vector<Code>> functions_;
};

}  // namespace copyguard
