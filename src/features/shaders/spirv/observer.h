// The functions of shaders/observer.comp, which an instrumented module gets. Immutable once made.
#pragma once

#include <algorithm>

#include "features/shaders/spirv/module.h"

namespace copyguard::spirv {

struct Observer {
  explicit Observer(std::span<const uint32_t> words) : module(words) {}

  const Instruction& function(std::string_view name) const {
    const auto isNamed = [&](const Instruction& each) {
      return each.is(spv::Op::OpName) && each.textFrom(2).starts_with(std::string(name) + '(');
    };
    return module.definition((*std::ranges::find_if(module.instructions(), isNamed))[1]);
  }

  const Module module;
  const Instruction& enterDispatch = function("enterDispatch");
  const Instruction& placeInBinding = function("placeInBinding");
  const Instruction& withElement = function("withElement");
  const Instruction& placeOfTexel = function("placeOfTexel");
  const Instruction& placeOfSample = function("placeOfSample");
  const Instruction& noteTouch = function("noteTouch");
  const Instruction& noteTouchIfNew = function("noteTouchIfNew");
  const Instruction& noteGroup = function("noteGroup");
  const Instruction& holdTouch = function("holdTouch");
  const Instruction& releaseTouch = function("releaseTouch");
  const Instruction& listStore = function("listStore");
  const Instruction& listGroup = function("listGroup");
};

}  // namespace copyguard::spirv
