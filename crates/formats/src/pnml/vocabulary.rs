//! All that the PNML reader reads, and all that it knows to be harmless.

use crate::xml::{Entry, Vocabulary};

pub const PNML: Vocabulary = Vocabulary {
    // The second line has TAPAAL's and PIPE's drawing.
    harmless: "id name graphics description comment documentation note tool version
        positionX positionY nameOffsetX nameOffsetY markingOffsetX markingOffsetY displayName",
    entries: &[
        Entry {
            elements: "pnml",
            repeated: "net toolspecific",
            // TAPAAL keeps these beside its nets. Its shared nodes are repeated in them.
            unchecked: "declaration query k-bound feature constant shared-place shared-transition",
            ..Entry::EMPTY
        },
        Entry {
            elements: "net page",
            repeated: "net page place transition referencePlace referenceTransition toolspecific
                ~arc ~inputArc ~outputArc ~inhibitorArc ~transportArc",
            // Variables matter only to guards, which are refused.
            unchecked: "type active declaration ~finalmarkings ~finalmarking variables
                labels token tokenclass definition stategroup rateparameter",
            ..Entry::EMPTY
        },
        Entry {
            elements: "place",
            single: "initialMarking hlinitialMarking type capacity invariant",
            repeated: "toolspecific",
            unchecked: "initialMarkingAge ~finalmarking",
        },
        Entry {
            elements: "transition",
            single: "condition type priority timed",
            repeated: "toolspecific",
            // Rates, weights and urgency choose among markings that are all reachable.
            unchecked: "delay rate weight orientation angle infiniteServer urgent player invisible label
                distribution firingMode value readVariable writeVariable",
        },
        Entry {
            elements: "referencePlace referenceTransition",
            single: "ref",
            repeated: "toolspecific",
            ..Entry::EMPTY
        },
        Entry {
            elements: "arc inputArc outputArc inhibitorArc transportArc",
            single: "source target inscription hlinscription weight",
            repeated: "toolspecific",
            unchecked: "type ~arctype ~inhibitor ~inhibition ~inhibitorArc ~tapnInhibitor ~reset ~test ~read
                arcpath tagged transition",
        },
        Entry {
            elements: "initialMarking inscription weight capacity invariant priority timed
                type hlinitialMarking hlinscription condition",
            single: "#text text value",
            repeated: "toolspecific",
            unchecked: "structure",
        },
        Entry {
            elements: "place>toolspecific",
            single: "capacity placeCapacity",
            unchecked: "localNodeID tokenCaseSensitive tokengraphics visible FrameColor FillColor",
            ..Entry::EMPTY
        },
        Entry {
            elements: "placeCapacity",
            single: "#text text value capacity",
            ..Entry::EMPTY
        },
        Entry {
            elements: "transition>toolspecific",
            single: "priority distributionType",
            // These are ProM's, WoPeD's, Yasper's and JARP's. WoPeD spells out its operators.
            unchecked: "activity localNodeID invisible visible weight distributionParameters trainingData
                time timeUnit orientation operator trigger transitionResource subprocess
                emitor collector processingTime cost roles connectionWeights connectionWeight
                FrameColor FillColor",
            ..Entry::EMPTY
        },
        Entry {
            elements: "arc>toolspecific",
            unchecked: "type ~arctype ~inhibitor ~inhibition ~inhibitorArc ~tapnInhibitor ~reset ~test ~read
                localNodeID probability displayProbabilityOn displayProbabilityPosition connectionWeights connectionWeight
                visible FrameColor FillColor",
            ..Entry::EMPTY
        },
        Entry {
            elements: "toolspecific",
            // These are the contest's nested units, TINA's drawing, and WoPeD's and ProM's settings for simulation.
            unchecked: "size color structure unit tokengraphics visible
                bounds scale treeWidth treeWidthRight overviewPanelVisible treeHeightOverview treePanelVisible
                verticalLayout resources simulations partnerLinks variables roles timeUnit executionPolicy",
            ..Entry::EMPTY
        },
    ],
};
