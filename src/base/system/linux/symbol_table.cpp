#include "base/system/linux/symbol_table.h"

#include <link.h>

#include <fstream>

namespace copyguard {
namespace {

template <typename T>
bool readNext(std::ifstream& file, T& value) {
  return static_cast<bool>(file.read(reinterpret_cast<char*>(&value), sizeof(value)));
}

void goTo(std::ifstream& file, uint64_t offset) { file.seekg(static_cast<std::streamoff>(offset)); }

}  // namespace

std::string symbolInFile(const std::string& path, uint64_t offset) {
  std::ifstream file(path, std::ios::binary);
  ElfW(Ehdr) header{};
  readNext(file, header);
  const auto sectionAt = [&](uint64_t index) {
    ElfW(Shdr) section{};
    goTo(file, header.e_shoff + index * sizeof(section));
    readNext(file, section);
    return section;
  };
  for (uint64_t index = 0; index < header.e_shnum; ++index) {
    const ElfW(Shdr) table = sectionAt(index);
    if (table.sh_type != SHT_SYMTAB && table.sh_type != SHT_DYNSYM) continue;
    goTo(file, table.sh_offset);
    ElfW(Sym) symbol{};
    for (uint64_t left = table.sh_size / sizeof(symbol); left != 0 && readNext(file, symbol); --left) {
      if (ELF64_ST_TYPE(symbol.st_info) != STT_FUNC || offset - symbol.st_value >= symbol.st_size) continue;
      goTo(file, sectionAt(table.sh_link).sh_offset + symbol.st_name);
      std::string name;
      std::getline(file, name, '\0');
      return name;
    }
  }
  return {};
}

}  // namespace copyguard
