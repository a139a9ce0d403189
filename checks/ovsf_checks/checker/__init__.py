"""The small checker. It alone decides what is proved, and it imports nothing else of ours.

A certificate is a transition system, claims about it, and hints. Read the modules in this order:

    certificate   what a certificate is made of, and how a file becomes one
    scope         terms as SMT-LIB text, and the axioms that a definition brings
    goals         the goals that a system's claims need: the rules of the logic
    proof         a goal is closed by a solver's `unsat`; a claim is proved by all of its goals
    solvers       Z3 and cvc5

There is no rule "assume". Whoever wrote the certificate chooses only the hints, that is, the
terms at which known facts are stated. A bad hint can lose a proof, but cannot make one.

    for system in read_certificate(data):
        proof = Proof(system)
        for goal in proof.goals:
            proof.attempt(goal, system.hints.get(goal.name, ()), ask_z3)
        print(proof.proved())
"""
