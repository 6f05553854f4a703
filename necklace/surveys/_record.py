from ..storage import SUMMARY as SUMMARY
