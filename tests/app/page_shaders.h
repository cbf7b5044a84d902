// The shaders that write records and use pages, for the tests of check_shaders and the benchmark.
#pragma once

#include <cstdint>

namespace app {

// The push constants of plan_pages.comp.
struct PagePlan {
  uint64_t records, staging, pool;
  uint32_t first, count, pageBytes;
  uint32_t wrongRecord = UINT32_MAX;
  uint32_t wrongField = 0;
};

// Those of use_words.comp and use_layouts.comp.
struct WordUse {
  uint64_t address, results;
  uint32_t first;
  uint32_t invocations = 1;
  uint32_t rounds = 1;
  uint32_t element = 0;
  uint32_t writes = 0;
};

inline constexpr uint32_t kPlanPagesLines[] = {
#include "plan_pages_lines.inc"
};
inline constexpr uint32_t kPlanPagesOptimized[] = {
#include "plan_pages_optimized.inc"
};
inline constexpr uint32_t kPlanPagesOld[] = {
#include "plan_pages_old.inc"
};
inline constexpr uint32_t kPlanPagesDebugInfo[] = {
#include "plan_pages_debug_info.inc"
};
inline constexpr uint32_t kPlanPagesStripped[] = {
#include "plan_pages_stripped.inc"
};
inline constexpr uint32_t kUseWordsAddress[] = {
#include "use_words_address.inc"
};
inline constexpr uint32_t kUseWordsModel[] = {
#include "use_words_model.inc"
};
inline constexpr uint32_t kUseWordsOld[] = {
#include "use_words_old.inc"
};
inline constexpr uint32_t kUseWordsStorage[] = {
#include "use_words_storage.inc"
};
inline constexpr uint32_t kUseWordsLastSet[] = {
#include "use_words_last_set.inc"
};
inline constexpr uint32_t kUseWordsUniform[] = {
#include "use_words_uniform.inc"
};
inline constexpr uint32_t kUseLayouts[] = {
#include "use_layouts.inc"
};
inline constexpr uint32_t kStoreForms[] = {
#include "store_forms.inc"
};
inline constexpr uint32_t kStoreFormsInlined[] = {
#include "store_forms_inlined.inc"
};
inline constexpr uint32_t kStoreFormsTexels[] = {
#include "store_forms_texels.inc"
};
inline constexpr uint32_t kNestedLoops[] = {
#include "nested_loops.inc"
};
inline constexpr uint32_t kScatter[] = {
#include "scatter.inc"
};
inline constexpr uint32_t kPassPointers[] = {
#include "pass_pointers.inc"
};

}  // namespace app
