// A lab, locked and open: its state, its plans, and the data planes of its nodes.
#pragma once

#include <map>

#include "control/fabric/backend.h"
#include "control/lab/state/state.h"
#include "control/plan/frame.h"
#include "control/plan/plan.h"
#include "control/system/state_folder.h"

namespace waypost::lab {

// A lab's plan, and what forwards in its place while links are avoided.
struct Plans {
    Plan whole;
    std::vector<Plan> parts;
    std::uint32_t hop_limit = 0;

    std::span<const Plan> in_force() const { return parts.empty() ? std::span(&whole, 1) : parts; }
    // The scheme whose tables forward: that of the lab's plan, unless another stands in for it.
    const std::string& scheme() const;
};

// Throws InputError for a name that could escape into a path.
std::optional<StateFolder> open_folder(const std::string& name, Access access);
// The start of the name of each namespace of the lab.
std::string namespace_prefix(const std::string& name, const std::string& token);

// For an interface in one of a lab's namespaces: whether the lab made it, by its MAC address.
bool is_labs_own(const Interface& interface);

using Members = std::span<const Member* const>;

// What to add to "no lab is named ...", for one who is not root.
std::string root_hint();

class Lab {
public:
    // Throws unless the lab is up. It takes the process into the lab's user namespace, if there is
    // one, and so must come before any thread is started.
    static Lab open(const std::string& name, Access access);
    // For a command that enters none of the namespaces of a lab without root.
    static Lab open_from_outside(const std::string& name, Access access);
    Lab(std::string name, StateFolder folder, State initial);

    State state;

    const std::string& name() const { return name_; }
    StateFolder& folder() { return folder_; }
    const StateFolder& folder() const { return folder_; }
    void save() const;

    // The generation that the edges use, or are being switched to.
    const Generation& generation() const;
    Plans plans(const Generation& generation) const;
    void save_plans(const Plans& plans, Generation& generation) const;
    // The kind and words of a frame under generation(), and nothing across a partition.
    std::optional<Frame> header(const Member& from, const Member& to) const;

    // Those that the plan of generation() has.
    std::vector<const Member*> members() const;
    const Member& member(std::uint32_t host) const;
    const Member* member_if_any(std::uint32_t host) const;
    const Member& find_member(const std::string& id_or_name) const;
    // Its place in the list, which lasts until wires are removed. Throws InputError.
    std::size_t find_wire(const std::string& a, const std::string& b) const;
    // That of the node's links, where they are interfaces, and of its host unless that is attached.
    std::string namespace_of(std::uint32_t host) const;
    std::string host_namespace(const Member& member) const;
    // Null unless the node's host is attached.
    const Attachment* attachment_of(const Member& member) const;

    // Whether this command runs in the network namespace with the edges and the way out.
    bool is_on_own_machine() const;
    void require_own_machine() const;
    // Throws InputError, with the cure, for a node that has none.
    std::string require_namespace(const Member& member) const;
    // In milliseconds, at most, that a frame spends on links.
    int longest_trip() const;

    const PlaneTraits& traits(const Member& member) const;
    Backend& backend(const Member& member) const;
    bool is_alive(const Member& member) const { return backend(member).is_alive(); }
    Dataplane& dataplane(const Member& member) const { return backend(member).dataplane(); }

    // For a lab across machines.
    Shell shell(std::uint32_t machine) const;
    std::string part_name(std::uint32_t machine) const;

    std::uint32_t edge_slot(const Member& member) const;
    std::uint32_t slot(const WireEnd& end) const;
    // The wires at a host, each with the side that is there.
    using Ends = std::vector<std::pair<const Wire*, int>>;
    std::vector<Ends> ends_by_host() const;

private:
    bool is_planned(const Member& member) const;
    std::string file_of(const Generation& generation, const std::string& ending) const;
    std::string plan_path(const Generation& generation, const std::string& part) const;
    // The one that the lab's interfaces run, if any do.
    std::optional<xdp::Program> find_program() const;

    std::string name_;
    StateFolder folder_;
    // Its backends point to it, so a lab that is moved finds them again.
    struct Backends : std::map<std::pair<Plane, std::uint32_t>, std::unique_ptr<Backend>> {
        Backends() = default;
        Backends(Backends&& /*other*/) noexcept {}
    };
    mutable Backends backends_;
};

}  // namespace waypost::lab
