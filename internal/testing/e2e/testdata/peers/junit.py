"""Prints what junitparser finds in a report."""
import sys

from junitparser import JUnitXml

for suite in JUnitXml.fromfile(sys.argv[1]):
    suite.update_statistics()
    print(f"tests={suite.tests} failures={suite.failures} errors={suite.errors}")
    for case in suite:
        print(case.name)
        for result in case.result:
            print(result.message)
