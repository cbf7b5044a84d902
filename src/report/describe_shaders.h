// What a message says about the application's shaders.
#pragma once

#include "base/messages/message.h"
#include "features/shaders/shader_command.h"

namespace copyguard {

// These two are empty for a finding of another kind.
std::string staleText(const Finding& finding, const std::string& image);
std::string uncheckedProgramText(const Finding& finding);

// Such as: set 0, binding 2 of its fragment shader.
std::string bindingText(const ShaderInstruction& instruction);

// Also gives the message's text a line for each.
void addShaders(Message& message, const ShaderEvidence& evidence);

}  // namespace copyguard
