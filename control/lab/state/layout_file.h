// The file with a lab's members and wires, and with what spares a command reading them all: indexes
// by name and by a wire's ends, and totals for each block of wires.
#pragma once

#include "control/lab/state/arrays.h"
#include "control/lab/state/state.h"

namespace waypost::lab {

class LayoutFile {
public:
    static void write(const State& state, const std::string& path);

    LayoutFile(const std::string& path, std::uint32_t mtu);

    const std::string& name() const { return name_; }
    std::size_t member_count() const;
    std::size_t wire_count() const;
    Member member(std::size_t place) const;
    Wire wire(std::size_t place) const;

    // Ascending. They include each member with this id, name or host name, in any letter case.
    std::set<std::size_t> places_named(const std::string& name) const;
    std::optional<std::size_t> wire_between(std::uint32_t low, std::uint32_t high) const;
    // Of these wires, which are the file's but for those that were set.
    Totals totals(const Stored<Wire>& wires) const;

    // The wires that state.json has a newer form of. Those count, whatever the file holds.
    std::map<std::size_t, Wire> amendments;
    // Writes them into the file, after which state.json need not have them.
    void absorb_amendments();

private:
    std::string name_;
    std::uint32_t mtu_;
    Arrays arrays_;
};

}  // namespace waypost::lab
