"""Every command that sets compute state, touches memory, changes a layout, binds, submits or waits
is hooked or known not to matter."""

import os
import re
import unittest
from pathlib import Path
from xml.etree import ElementTree

from support import BUILD, ROOT

HOOK = re.compile(r'Hook\("vk(\w+)"|COPYGUARD_OBSERVE\(\w+,\s*(\w+)|COPYGUARD_(?:REPLACE|WAIT|UNFOLLOWED)\((\w+)')
TELLING_NAME = re.compile(r"Bind(?!ing|Point)|Submit|Wait|Signal|Import|Acquire|Status|Results|Sleep|Transition")
TELLING_TYPES = {"VkQueue", "VkSemaphore", "VkFence", "VkEvent"}
MEMORY_TYPES = {"VkBuffer", "VkImage", "VkBufferView", "VkImageView", "VkDeviceAddress"}
TELLING_MEMBERS = {"newLayout", "finalLayout", "timeout"}


def registry():
    return ElementTree.parse(Path(os.environ["COPYGUARD_REGISTRY"]) / "vk.xml").getroot()


def telling_types(root, kinds):
    """Those of `kinds`, and the structures that lead to one or to a telling member, by any pointer or chain."""
    telling = set(kinds)
    structs = root.findall("types/type[@category='struct']")
    while True:
        found = set()
        for struct in structs:
            if struct.get("alias") in telling or any(tells(member, telling) for member in struct):
                found |= {struct.get("name"), *struct.get("structextends", "").split(",")}
        if found <= telling:
            return telling
        telling |= found


def tells(parameter, telling):
    return parameter.findtext("type") in telling or parameter.findtext("name") in TELLING_MEMBERS


def matters(name, command, telling):
    tasks = set(command.get("tasks", "").split(","))
    if name.startswith("vkCmd"):
        sets_state = "state" in tasks and ("action" in tasks or "COMPUTE" in command.get("queues").upper())
        if sets_state or tasks & {"action", "synchronization", "indirection"}:
            return True
    elif command.findtext("param/type") not in ("VkDevice", "VkQueue"):
        return False
    elif TELLING_NAME.search(name):
        return True
    return any(tells(parameter, telling) for parameter in command.iterfind("param"))


def commands_that_matter(root):
    owners = [*root.iterfind("feature"), *root.iterfind("extensions/extension")]
    offered = {command.get("name") for owner in owners
               if "vulkan" in (owner.get("api") or owner.get("supported")).split(",")
               for block in owner.iterfind("require") if "vulkan" in block.get("api", "vulkan").split(",")
               for command in block.iterfind("command")}
    commands = {command.findtext("proto/name"): command for command in root.iterfind("commands/command[proto]")}
    commands |= {alias.get("name"): commands[alias.get("alias")] for alias in root.iterfind("commands/command[@alias]")}
    telling = telling_types(root, TELLING_TYPES)
    of_commands = telling | telling_types(root, MEMORY_TYPES)
    return {name for name in offered
            if matters(name, commands[name], of_commands if name.startswith("vkCmd") else telling)}


def text_of(*folders):
    """With each hook for a command and its KHR alias written out as two."""
    sources = "".join(path.read_text() for folder in folders for path in (ROOT / "src" / folder).glob("*.cpp"))
    return re.sub(r"COPYGUARD_OBSERVE_WITH_KHR(\(\w+,\s*\w+)", r"COPYGUARD_OBSERVE\1 COPYGUARD_OBSERVE\1KHR", sources)


def hooked():
    """By the core, or by the search for races, which is on by default."""
    sources = text_of("layer", "features/races/hooks")
    copies = {f"vkCmdCopyMemory{target}Indirect{vendor}" for target in ("", "ToImage") for vendor in ("KHR", "NV")}
    return {"vk" + "".join(groups) for groups in HOOK.findall(sources)} | copies


def listed():
    return set(re.sub("#.*", "", Path(__file__).with_name("unhooked.txt").read_text()).split())


def generated(name):
    return set(re.findall(r'"(\w+)"', (BUILD / f"generated/{name}.inc").read_text()))


class Hooks(unittest.TestCase):
    def test_each_is_hooked_or_listed(self):
        self.assertEqual(sorted(commands_that_matter(registry()) - hooked() - listed()), [],
                         "hook these, or give the reason not to in tests/project/unhooked.txt")

    def test_each_that_synchronizes_ends_the_call_groups(self):
        sources = text_of("layer")
        ending = {"vk" + name for name in re.findall(r"OBSERVE\((?:barrier|afterCheckpoint),\s*(\w+)", sources)}
        harmless = generated("harmless_commands")
        self.assertIn("vkCmdDraw", harmless)
        self.assertNotIn("vkCmdPipelineBarrier2KHR", harmless)
        recorded = {name for name in commands_that_matter(registry()) if name.startswith("vkCmd")}
        self.assertEqual(recorded - harmless - ending, set())

    def test_each_action_is_hooked_or_touches_nothing_or_counts_as_unknown(self):
        touching = generated("touching_commands")
        self.assertLessEqual({"vkCmdBuildAccelerationStructuresKHR", "vkCmdDraw", "vkCmdDecodeVideoKHR"}, touching)
        provisional = {command.get("name") for command in
                       registry().iterfind("extensions/extension[@provisional='true']/require/command")}
        self.assertEqual(touching & commands_that_matter(registry()) - hooked() - provisional, set())

    def test_list_has_none_that_is_hooked_or_does_not_matter(self):
        self.assertEqual(listed() & hooked(), set())
        self.assertEqual(listed() - commands_that_matter(registry()), set())

    def test_new_command_of_each_kind_is_noticed(self):
        root = registry()
        new = {"vkCmdSetNewEXT": ('tasks="state" queues="VK_QUEUE_COMPUTE_BIT"', "VkCommandBuffer", "uint32_t"),
               "vkChangeLayoutEXT": ("", "VkDevice", "VkImageMemoryBarrier2"),
               "vkBindNewMemoryEXT": ("", "VkDevice", "VkBuffer"),
               "vkEnqueueEXT": ("", "VkQueue", "uint32_t"),
               "vkAwaitEXT": ("", "VkDevice", "VkFence"),
               "vkCmdScribbleEXT": ('tasks="action" queues="VK_QUEUE_GRAPHICS_BIT"', "VkCommandBuffer", "uint32_t"),
               "vkCmdUseBufferEXT": ('tasks="state" queues="VK_QUEUE_GRAPHICS_BIT"', "VkCommandBuffer", "VkBuffer"),
               "vkCmdSetColorEXT": ('tasks="state" queues="VK_QUEUE_GRAPHICS_BIT"', "VkCommandBuffer", "uint32_t")}
        before = commands_that_matter(root)
        for name, (attributes, *types) in new.items():
            parameters = "".join(f"<param><type>{kind}</type></param>" for kind in types)
            root.find("commands").append(
                ElementTree.XML(f"<command {attributes}><proto><name>{name}</name></proto>{parameters}</command>"))
            ElementTree.SubElement(root.find("extensions/extension/require"), "command", name=name)
        self.assertEqual(commands_that_matter(root) - before, set(new) - {"vkCmdSetColorEXT"})
