// Brings a lab up, and takes it down.
#pragma once

#include "control/lab/guests/vacate.h"
#include "control/lab/lab.h"

namespace waypost::lab {

// Throws Failure, with the cure, if such a lab needs root and this process is not root.
void require_rights(const Options& options);

// Throws InputError, or puts them into their usual form.
void check_options(Options& options);

// Completes, or leaves nothing behind. `wires` are the plan's own, laid out and given their values
// beforehand; without them, the options give those.
Lab bring_up(const std::string& name, Plan plan, Options options, Warnings& warnings,
             std::span<const Wire> wires = {});

// Removes all that the lab owns, in whatever condition it is. Returns the commands that outlive
// it, or nothing if there was no such lab. A lab whose machines cannot all be reached stays, to be
// taken down again, unless those are to be forgotten.
std::optional<std::vector<Survivor>> take_down(const std::string& name,
                                               bool forget_unreachable = false);
// With the way to end it.
std::string survivor_text(const Survivor& survivor);

}  // namespace waypost::lab
