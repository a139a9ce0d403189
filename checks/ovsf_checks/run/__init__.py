"""What every engine shares: the thing that is checked, the judging of its steps, and the result.

The user's `settings` become a `subject`: an algorithm with its properties, for which `user` loads
any files. An engine makes steps on the subject's allocator and shows them to its `judge`. A failure
goes to `counterexamples`, which sees it again and shrinks it. The run's `endings` say which
verdicts follow, and those go into the `Report` of `results`:

    subject = Subject.of(Settings("lazy", max_cost=1))
    finding = confirm(subject, 2, [Request("a", 1), Request("b", 0)])
    checks = conclude(subject.names, "mine", 2, "one trace", finding or Completed())

For trees too tall to explore, `scenarios` draws operations and `seeded_runs` judges them.
`lockstep` makes each step on the literal tree and on the shape at once.
"""
