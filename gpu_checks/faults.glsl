// The device rules that one record breaks. rule_bits.glsl, which is generated from rules.ini, numbers them.

struct Faults {
  uint words[kFaultWords];
};

inline uint when(bool condition, uint bits) { return condition ? bits : 0u; }

inline Faults noFaults() {
  Faults faults;
  for (uint word = 0u; word < kFaultWords; ++word) faults.words[word] = 0u;
  return faults;
}

inline void flag(INOUT(Faults) faults, uint rule, bool broken) {
  faults.words[rule / 32u] |= when(broken, 1u << (rule % 32u));
}

inline void unflag(INOUT(Faults) faults, uint rule) { faults.words[rule / 32u] &= ~(1u << (rule % 32u)); }

inline bool breaks(Faults faults, uint rule) { return (faults.words[rule / 32u] & (1u << (rule % 32u))) != 0u; }

inline bool breaksAny(Faults faults) {
  uint bits = 0u;
  for (uint word = 0u; word < kFaultWords; ++word) bits |= faults.words[word];
  return bits != 0u;
}

inline bool isDangerous(Faults faults) {
  uint bits = 0u;
  for (uint word = 0u; word < kFaultWords; ++word) bits |= faults.words[word] & kDangerousRules[word];
  return bits != 0u;
}
