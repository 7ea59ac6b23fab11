// What a lab's links are made of: veths between namespaces, the memory of one forwarder, or that of
// several on as many machines. This is all that differs between them, so no command asks which it
// has.
#pragma once

#include "control/fabric/host.h"
#include "control/fabric/host_frames.h"
#include "control/fabric/statistics.h"
#include "control/lab/tables.h"

namespace waypost::lab {

class Wiring {
public:
    virtual ~Wiring() = default;

    // "veth" or "memory".
    virtual const char* medium() const = 0;
    // Such as "on xdp".
    virtual std::string description() const = 0;
    // The ends of wires that are interfaces, as Lab::ends_by_host lists them; empty if none is.
    virtual std::vector<Lab::Ends> interfaces_by_host() const = 0;
    // Likewise, those whose frames no forwarder sees while they are under way.
    virtual std::vector<Lab::Ends> ends_outside_memory() const { return interfaces_by_host(); }
    // Then the backends are forwarders, which can time the links and load them.
    virtual bool has_links_in_memory() const = 0;

    // Throws, with the numbers, unless what is joining fits this machine. It changes nothing that
    // outlasts the command.
    virtual void reserve_room(const Images& images) = 0;
    // Makes what is joining, and gives it to the data planes.
    virtual void build(Warnings& warnings) = 0;
    // Removes what is at that stage, however much of it exists.
    virtual void dismantle(Stage stage) = 0;
    // Starts the backend of these nodes again, with their links and these tables.
    virtual void restart(Members members, std::span<const EpochImages> tables) = 0;
    // Brings both ends of a wire to the condition that the state records.
    virtual void update_wire(const Wire& wire) = 0;
    // Warns of wires that cannot be as the state records.
    virtual void advise_on(std::span<const Wire* const> /*wires*/, Warnings& /*warnings*/) const {}
    // To the state's tcp_bytes, at the hosts that exist. Only links in memory are long enough.
    virtual void resize_tcp_buffers() {}

    // The names of those that the node needs.
    virtual std::vector<std::string> namespaces_of(const Member& member) const = 0;
    // Adds how the node's links differ from what the lab made. Its namespaces exist.
    virtual void examine(const Member& member, const Lab::Ends& ends,
                         std::vector<std::string>& found) = 0;
    // Brings the interfaces of these nodes, whose namespaces exist, back to what the lab made. It
    // may stop a backend, which must then be restarted.
    virtual void mend(Members members) = 0;

    // Receives at these nodes at least, and sends from them.
    virtual std::unique_ptr<HostFrames> frames(Members members) = 0;
    // Adds what the kernel knows of the node's ports; `ends` are those behind ports 1 and up.
    virtual void add_driver_drops(const Member& member, std::span<const WireEnd* const> ends,
                                  std::vector<PortStatistics>& ports) = 0;
};

std::unique_ptr<Wiring> wiring_of(Lab& lab);
std::unique_ptr<Wiring> veth_wiring(Lab& lab);
std::unique_ptr<Wiring> memory_wiring(Lab& lab);
std::unique_ptr<Wiring> machines_wiring(Lab& lab);

// These also keep the lab's state and host names in step.
void build(Lab& lab, Warnings& warnings);
void dismantle(Lab& lab, Stage stage);

// For all kinds of wiring.
Host host_of(const Lab& lab, const Member& member);
LinkSetup wire_setup(const Lab& lab, const Wire& wire, int side);
// The same, with all that a link in memory has besides.
LinkSetup memory_setup(const Lab& lab, const Wire& wire, int side);
// Makes those of the node's namespaces that are missing, each with its loopback interface up.
void provide_namespaces(Lab& lab, const Member& member, Warnings& warnings);
// Lets the hosts' TCP fill the lab's paths, if those have grown. It does not save the state.
void grow_tcp_buffers(Lab& lab);

}  // namespace waypost::lab
