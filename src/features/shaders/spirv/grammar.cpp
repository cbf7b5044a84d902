#include "features/shaders/spirv/grammar.h"

#include <algorithm>
#include <array>
#include <bit>

namespace copyguard::spirv {
namespace {

// A pattern has a letter for each operand: the result's Type, the Result, a Pointer, another Id, a Literal word or a
// String. After x nothing is known, and what follows * repeats. A digit is an enum whose value may bring parameters,
// and a capital is a mask whose bits may.
struct Enumerant {
  char letter;
  uint32_t value;
  std::string_view pattern;
};

#include "spirv_grammar.inc"

bool hasZeroByte(uint32_t word) { return std::ranges::count(std::bit_cast<std::array<char, 4>>(word), 0) != 0; }

class OperandReader {
 public:
  OperandReader(std::span<const uint32_t> words, std::vector<IdOperand>& ids) : words_(words), ids_(ids) {}

  void read(std::string_view pattern) {
    size_t repeated = pattern.size();
    for (size_t i = 0; i < pattern.size() && next_ < words_.size(); i = i + 1 < pattern.size() ? i + 1 : repeated) {
      if (pattern[i] == '*') {
        repeated = i + 1;
      } else {
        read(pattern[i]);
      }
    }
  }

 private:
  void read(char letter) {
    const uint32_t word = words_[next_++];
    if (const size_t role = std::string_view("trpi").find(letter); role != std::string_view::npos) {
      ids_.push_back({next_ - 1, static_cast<IdOperand::Role>(role)});
    } else if (letter == 'x') {
      next_ = static_cast<uint32_t>(words_.size());
    } else if (letter == 's') {
      while (!hasZeroByte(words_[next_ - 1]) && next_ < words_.size()) ++next_;
    } else if (letter >= '0' && letter <= '9') {
      readParameters(letter, word);
    } else if (letter != 'l') {
      for (uint32_t bits = word; bits != 0; bits &= bits - 1) readParameters(letter, bits & ~(bits - 1));
    }
  }

  void readParameters(char letter, uint32_t value) {
    const auto keyOf = [](const Enumerant& each) { return std::pair(each.letter, each.value); };
    const Enumerant* found = std::ranges::lower_bound(kEnumerants, std::pair(letter, value), {}, keyOf);
    if (found != std::end(kEnumerants) && keyOf(*found) == std::pair(letter, value)) read(found->pattern);
  }

  const std::span<const uint32_t> words_;
  std::vector<IdOperand>& ids_;
  uint32_t next_ = 1;
};

}  // namespace

const Opcode* findOpcode(uint32_t value) {
  const Opcode* found = std::ranges::lower_bound(kOpcodes, value, {}, &Opcode::value);
  return found != std::end(kOpcodes) && found->value == value ? found : nullptr;
}

void findIds(const Opcode& opcode, std::span<const uint32_t> words, std::vector<IdOperand>& ids) {
  ids.clear();
  OperandReader(words, ids).read(opcode.pattern);
}

}  // namespace copyguard::spirv
