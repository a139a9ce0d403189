"""The proof for an algorithm on slots, such as PATIENT. docs/patient.md gives its argument.

One request may gather any number of times, so its loop cannot be unrolled. Instead each lap is a
step of the transition system, and the level that waits to be served is a part of the state.

    laps             cuts the text of `request` at the head of its loop
    slot_state       the parts of the state, as terms
    holders          which slots are held, where the state has only their number
    unknown_tiling   the primitives on unknowns, so that the library's own text runs on them
    argument         the invariant and the lemmas, with advice on how to prove them
    slot_system      the operations and the claims: all that the checker is given
    beside_library   holds that system to the library's answers, and to the predicates
    failing_step     draws a step that refutes a goal
    slot_proof       `by_slots`, which runs the search and turns its end into rows
"""

from ovsf_checks.prove.slots.slot_proof import by_slots

__all__ = ["by_slots"]
